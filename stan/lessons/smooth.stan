// A smooth log rate: a basis whose coefficients follow a second-order random walk.
// With one column for each year this is the plain walk; with B-splines it is a P-spline.
data {
  int<lower=1> T;
  int<lower=3> K;
  array[T] int<lower=0> cases;
  vector<lower=0>[T] person_years;
  matrix[T, K] basis;
  real<lower=0> typical_sd;           // the prior mean of sigma
}
transformed data {
  // The curvature is measured from the middle, where the data know the level and slope best.
  int middle = K %/% 2;
  vector[K] position = linspaced_vector(K, 1, K) - middle;
}
parameters {
  real level;
  real<multiplier=0.1> slope;
  real<lower=0> sigma;
  vector[K - 2] shocks;               // second differences, in units of sigma
}
transformed parameters {
  vector[K] walk = append_row([0, 0]', cumulative_sum(cumulative_sum(sigma * shocks)));
  vector[K] curvature = walk - walk[middle] - (walk[middle + 1] - walk[middle]) * position;
  vector[T] log_rate = basis * (level + slope * position + curvature);
}
model {
  level ~ normal(0, 10);
  slope ~ normal(0, 1);
  sigma ~ exponential(1 / typical_sd);
  shocks ~ std_normal();
  cases ~ poisson(person_years / 100000 .* exp(log_rate));
}
