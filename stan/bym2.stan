// Each area s has a level and a linear trend, and both are alike among neighbours:
//   log theta = beta[1] + x[s] * gamma + b[s] + (beta[2] + c[s]) * t.
// With one period t is 0, and the trends just follow their priors.
functions {
  #include functions/counts.stan
  #include functions/bym2.stan
}
data {
  int<lower=1> S, T;                   // areas, periods
  matrix<lower=0>[S, T] deaths;
  matrix<lower=0, upper=1>[S, T] observed;  // 0 where the deaths are missing or censored
  matrix<lower=0>[S, T] expected;
  int<lower=0> M;                      // censored counts
  int<lower=0> widest_interval;        // the most that their bounds differ
  array[M] int<lower=1> censored_cell; // their places in to_vector(deaths)
  vector<lower=0>[M] censored_exposure, at_least, at_most;
  vector[T] t;                         // time, with mean 0 and SD 1
  int<lower=0> K;                      // covariates
  matrix[S, K] x;                      // their values, with mean 0 and SD 1
  int<lower=0> E, P;                   // pairs of neighbours; connected parts that are not islands
  array[E] int<lower=1, upper=S> first, second;  // the areas of each pair
  vector<lower=0>[E] scale;            // that of the pair's part, for a typical variance of 1
  vector<lower=0, upper=1>[S] island;  // 1 for an area without neighbours
  matrix[P, S] parts;                  // each row picks one part's areas, and has length 1
  int<lower=0, upper=1> pointwise;     // whether to generate log_lik and deaths_rep
}
parameters {
  vector<multiplier=0.1>[2] beta;
  vector<multiplier=0.1>[K] gamma;
  real<lower=0> sigma_b, sigma_c;
  real<lower=0, upper=1> rho_b, rho_c; // the spatial share of each variance
  vector[S] unstructured_b, spatial_b, unstructured_c, spatial_c;
}
transformed parameters {
  vector[S] b = bym2(unstructured_b, spatial_b, parts, sigma_b, rho_b);
  vector[S] c = bym2(unstructured_c, spatial_c, parts, sigma_c, rho_c);
  vector[S] level = beta[1] + b;
  if (K > 0) {
    level += x * gamma;
  }
}
model {
  vector[S * T] log_theta = to_vector(rep_matrix(level, T) + (beta[2] + c) * t');

  beta ~ normal(0, 5);
  gamma ~ normal(0, 5);
  sigma_b ~ exponential(2);
  sigma_c ~ exponential(2);            // rho_b and rho_c are uniform
  unstructured_b ~ std_normal();
  unstructured_c ~ std_normal();
  spatial_b ~ scaled_icar(first, second, scale, island, parts);
  spatial_c ~ scaled_icar(first, second, scale, island, parts);
  to_vector(deaths) ~ poisson_counts(to_vector(expected .* observed), log_theta);
  if (M > 0) {                         // an area and period can have several, one for each age
    vector[M] log_risk = log_theta[censored_cell];
    at_least ~ poisson_counts(censored_exposure, log_risk);
    target += up_to_bound(censored_exposure .* exp(log_risk), 0, at_least, at_most,
                          widest_interval);
  }
}
generated quantities {
  vector[pointwise * S * T] log_lik, deaths_rep;  // in the order of to_vector(deaths)
  if (pointwise) {
    matrix[S, T] mean_deaths = expected .* exp(rep_matrix(level, T) + (beta[2] + c) * t');
    log_lik = pointwise_log_lik(to_vector(deaths), to_vector(mean_deaths .* observed), 0);
    deaths_rep = counts_rng(to_vector(mean_deaths), 0);
  }
}
