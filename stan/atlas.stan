// Each area s has its own level and its own linear trend in the log relative risk:
//   log theta = beta[1] + b[s] + (beta[2] + c[s]) * t.
functions {
  #include functions/counts.stan
  #include functions/walks.stan
  #include functions/noncentring.stan
}
data {
  int<lower=2> S, T;                   // areas, periods
  matrix<lower=0>[S, T] deaths;
  matrix<lower=0, upper=1>[S, T] observed;  // 0 where the deaths are missing or censored
  matrix<lower=0>[S, T] expected;
  int<lower=0> M;                      // censored counts
  int<lower=0> widest_interval;        // the most that their bounds differ
  array[M] int<lower=1> censored_cell; // their places in to_vector(deaths)
  vector<lower=0>[M] censored_exposure, at_least, at_most;
  vector[T] t;                         // time, with mean 0 and SD 1
  int<lower=0, upper=1> pointwise;     // whether to generate log_lik and deaths_rep
}
transformed data {
  matrix[S, T] exposure = expected .* observed;
  // Each area's crude estimates and their precision. They steer the sampler, not the model.
  vector[S * T] all_deaths = to_vector(deaths);  // with a guess at each censored count
  vector[S * T] all_exposure = to_vector(exposure);
  for (m in 1:M) {
    all_deaths[censored_cell[m]] += fmin(fmax(censored_exposure[m], at_least[m]), at_most[m]);
    all_exposure[censored_cell[m]] += censored_exposure[m];
  }
  matrix[S, T] y = to_matrix(all_deaths, S, T);
  matrix[S, T] e = to_matrix(all_exposure, S, T);
  vector[S] information = y * rep_vector(1, T) + 0.5;
  vector[S] smr = information ./ (e * rep_vector(1, T) + 0.5);
  vector[S] slope = (y * t - smr .* (e * t)) ./ information;
}
parameters {
  vector<multiplier=0.1>[2] beta;
  real<lower=0> sigma_b, sigma_c;
  vector[S] b_raw, c_raw;
}
transformed parameters {
  vector[S] b = shrunk(b_raw, sigma_b, information, log(smr) - beta[1]);
  vector[S] c = shrunk(c_raw, sigma_c, information, slope - beta[2]);
}
model {
  matrix[S, T] log_theta = rep_matrix(beta[1] + b, T) + (beta[2] + c) * t';

  beta ~ normal(0, 5);
  b ~ normal(0, sigma_b);
  c ~ normal(0, sigma_c);
  target += shrunk_stretch(sigma_b, information);  // Jacobians
  target += shrunk_stretch(sigma_c, information);
  sigma_b ~ exponential(2);
  sigma_c ~ exponential(2);
  to_vector(deaths) ~ poisson_counts(to_vector(exposure), to_vector(log_theta));
  if (M > 0) {                         // an area and period can have several, one for each age
    vector[M] log_risk = to_vector(log_theta)[censored_cell];
    at_least ~ poisson_counts(censored_exposure, log_risk);
    target += up_to_bound(censored_exposure .* exp(log_risk), 0, at_least, at_most,
                          widest_interval);
  }
}
generated quantities {
  vector[pointwise * S * T] log_lik, deaths_rep;  // in the order of to_vector(deaths)
  if (pointwise) {
    matrix[S, T] theta = exp(rep_matrix(beta[1] + b, T) + (beta[2] + c) * t');
    log_lik = pointwise_log_lik(to_vector(deaths), to_vector(exposure .* theta), 0);
    deaths_rep = counts_rng(to_vector(expected .* theta), 0);
  }
}
