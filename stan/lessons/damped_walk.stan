// One series of log rates as a damped second-order random walk, projected H periods forward.
// The past and the future follow the same rule.
data {
  int<lower=3> T;                     // periods with counts
  array[T] int<lower=0> cases;
  vector<lower=0>[T] person_years;
  int<lower=1> H;                     // periods to project
  real<lower=0, upper=1> phi;         // the share of the slope that lasts one period
}
transformed data {
  vector[T] crude = log(100000 * (to_vector(cases) + 0.5) ./ person_years);
}
parameters {
  // The offset and the multiplier help the sampler. They do not change the model.
  vector<offset=crude, multiplier=0.05>[T] x;  // the log of the rate per 100,000
  real<lower=0> sigma;
}
model {
  sigma ~ exponential(10);
  for (t in 3:T) {                    // x[1] and x[2] have flat priors
    x[t] ~ normal(x[t - 1] + phi * (x[t - 1] - x[t - 2]), sigma);
  }
  cases ~ poisson(person_years / 100000 .* exp(x));
}
generated quantities {
  vector[T + H] path;                 // x, followed by its projection
  path[1:T] = x;
  for (t in (T + 1):(T + H)) {
    path[t] = normal_rng(path[t - 1] + phi * (path[t - 1] - path[t - 2]), sigma);
  }
}
