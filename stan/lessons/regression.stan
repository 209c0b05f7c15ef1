// A regression for counts, Poisson or negative binomial.
data {
  int<lower=1> N, K;
  array[N] int<lower=0> cases;
  vector[N] log_expected;
  matrix[N, K] X;
  int<lower=0, upper=1> overdispersed;
}
parameters {
  vector<multiplier=0.1>[K] beta;
  real<lower=0> tau;                  // the extra variation; a Poisson model leaves it unused
}
transformed parameters {
  vector[N] log_mean = log_expected + X * beta;
}
model {
  beta ~ normal(0, 5);
  tau ~ exponential(5);
  if (overdispersed) {
    cases ~ neg_binomial_2_log(log_mean, 1 / square(tau));
  } else {
    cases ~ poisson_log(log_mean);
  }
}
generated quantities {
  vector[N] log_lik;
  for (n in 1:N) {
    if (overdispersed) {
      log_lik[n] = neg_binomial_2_log_lpmf(cases[n] | log_mean[n], 1 / square(tau));
    } else {
      log_lik[n] = poisson_log_lpmf(cases[n] | log_mean[n]);
    }
  }
}
