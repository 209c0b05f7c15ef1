// The core idea of the default model, for one series of yearly counts: a slope that fades, small
// lasting steps, and shocks that last one year. It is not that model, and gives other numbers.
// ../trends.stan adds ages, cohorts, areas, rare large changes and limits on steep trends.
data {
  int<lower=2> T;                          // years with deaths
  int<lower=0> H;                          // years to project
  array[T] int<lower=0> deaths;
  vector<lower=0>[T] expected;             // at fixed age-specific rates
  real<lower=0> slope_years;               // in which a slope fades to 1 / e
  vector<lower=0>[3] prior_median;         // of the SDs of the slope, the steps and the shocks
  real<lower=0> prior_log_sd;
}
transformed data {
  real kept = exp(-1 / slope_years);       // the share of a slope that lasts a year
}
parameters {
  real start;
  vector<lower=0>[3] sigma;
  // The likelihood does not reach the last H of each, so they follow the prior: the projection.
  vector[T + H] z_slope, z_step, z_shock;
}
transformed parameters {
  vector[T + H] slope;
  slope[1] = sigma[1] * z_slope[1];
  for (t in 2:(T + H)) {
    slope[t] = kept * slope[t - 1] + sqrt(1 - square(kept)) * sigma[1] * z_slope[t];
  }
  vector[T + H] level = start + cumulative_sum(slope + sigma[2] * z_step);
  vector[T + H] log_ratio = level + sigma[3] * z_shock;  // of the rate to the fixed one
}
model {
  deaths ~ poisson_log(log(expected) + log_ratio[1:T]);
  start ~ normal(0, 10);
  sigma ~ lognormal(log(prior_median), prior_log_sd);
  z_slope ~ std_normal();
  z_step ~ std_normal();
  z_shock ~ std_normal();
}
