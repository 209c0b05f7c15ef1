// Log risks that scatter about a common level. The sampler moves them in units of sigma.
data {
  int<lower=1> N;
  array[N] int<lower=0> counts;
  vector<lower=0>[N] expected;
}
parameters {
  real level;
  real<lower=0> sigma;
  vector[N] z;
}
transformed parameters {
  vector[N] effect = sigma * z;
  vector[N] risk = exp(level + effect);
}
model {
  level ~ normal(0, 1);
  sigma ~ exponential(4);
  z ~ std_normal();
  counts ~ poisson(expected .* risk);
}
