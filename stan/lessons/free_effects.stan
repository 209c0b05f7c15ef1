// A free effect for every age, period and cohort. Only the priors identify the linear trend.
data {
  int<lower=1> N, A, P, C;
  array[N] int<lower=0> cases;
  vector[N] log_expected;             // at the overall rate
  array[N] int<lower=1> age, period, cohort;
  real<lower=0> period_sd, cohort_sd;
}
parameters {
  vector[A] alpha;
  vector<multiplier=period_sd>[P] beta;
  vector<multiplier=cohort_sd>[C] gamma;
}
transformed parameters {
  vector[N] log_ratio = alpha[age] + beta[period] + gamma[cohort];
}
model {
  alpha ~ normal(0, 5);
  beta ~ normal(0, period_sd);
  gamma ~ normal(0, cohort_sd);
  cases ~ poisson_log(log_expected + log_ratio);
}
