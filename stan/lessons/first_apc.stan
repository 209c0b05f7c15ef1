// The same model, with one level and two slopes in place of three of each.
functions {
  /** A second-order walk from its second differences, less its mean and its slope. */
  vector curvature(vector differences) {
    int n = num_elements(differences) + 2;
    vector[n] walk = append_row([0, 0]', cumulative_sum(cumulative_sum(differences)));
    vector[n] t = linspaced_vector(n, -1, 1);
    return walk - mean(walk) - t * dot_product(t, walk) / dot_self(t);
  }
}
data {
  int<lower=3> N, A, P, C;
  array[N] int<lower=0> cases;
  vector[N] log_expected;             // at the overall rate
  array[N] int<lower=1> age, period, cohort;
  real<lower=0> typical_sd;           // the prior mean of each sigma
}
parameters {
  real<multiplier=0.1> level, age_slope, drift;
  vector<lower=0>[3] sigma;
  vector<multiplier=0.1>[A - 2] age_differences;  // large, so the data determine them
  vector[P - 2] period_shocks;        // small, so they are sampled in units of their sigma
  vector[C - 2] cohort_shocks;
}
transformed parameters {
  vector[A] alpha = level + age_slope * linspaced_vector(A, -1, 1) + curvature(age_differences);
  vector[P] beta = drift * linspaced_vector(P, 0.5 - P / 2.0, P / 2.0 - 0.5)
                   + curvature(sigma[2] * period_shocks);
  vector[C] gamma = curvature(sigma[3] * cohort_shocks);
  vector[N] log_ratio = alpha[age] + beta[period] + gamma[cohort];
}
model {
  [level, age_slope, drift] ~ normal(0, 5);
  sigma ~ exponential(1 / typical_sd);
  age_differences ~ normal(0, sigma[1]);
  period_shocks ~ std_normal();
  cohort_shocks ~ std_normal();
  cases ~ poisson_log(log_expected + log_ratio);
}
generated quantities {
  array[N] int replicated = poisson_log_rng(log_expected + log_ratio);
}
