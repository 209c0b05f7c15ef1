// Log risks that scatter about a common level, written as the equation reads.
data {
  int<lower=1> N;
  array[N] int<lower=0> counts;
  vector<lower=0>[N] expected;
}
parameters {
  real level;
  real<lower=0> sigma;
  vector[N] effect;
}
model {
  level ~ normal(0, 1);
  sigma ~ exponential(4);
  effect ~ normal(0, sigma);
  counts ~ poisson(expected .* exp(level + effect));
}
