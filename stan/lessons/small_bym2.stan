// BYM2 on a connected map: the share rho of the variance is spatial, and the rest independent.
data {
  int<lower=1> S, E;
  array[S] int<lower=0> deaths;
  vector<lower=0>[S] expected;
  array[E] int<lower=1, upper=S> first, second;
  real<lower=0> scale;                // a typical variance of u
}
parameters {
  real<multiplier=0.1> level;
  real<lower=0> sigma;
  real<lower=0, upper=1> rho;         // uniform prior
  sum_to_zero_vector[S] u;
  vector[S] v;
}
transformed parameters {
  vector[S] risk = exp(level + sigma * (sqrt(rho / scale) * u + sqrt(1 - rho) * v));
}
model {
  level ~ normal(0, 1);
  sigma ~ exponential(4);
  target += -0.5 * dot_self(u[first] - u[second]);
  v ~ std_normal();
  deaths ~ poisson(expected .* risk);
}
