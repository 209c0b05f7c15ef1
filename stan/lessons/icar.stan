// Log risks that are alike among neighbours, on a connected map.
data {
  int<lower=1> S, E;                  // areas, and pairs of neighbours
  array[S] int<lower=0> deaths;
  vector<lower=0>[S] expected;
  array[E] int<lower=1, upper=S> first, second;
}
parameters {
  real<multiplier=0.1> level;
  real<lower=0> sigma;
  sum_to_zero_vector[S] u;
}
transformed parameters {
  vector[S] risk = exp(level + sigma * u);
}
model {
  level ~ normal(0, 1);
  sigma ~ exponential(4);
  target += -0.5 * dot_self(u[first] - u[second]);
  deaths ~ poisson(expected .* risk);
}
