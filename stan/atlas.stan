// Each area s has its own level and its own linear trend in the log relative risk:
//   log theta = beta[1] + b[s] + (beta[2] + c[s]) * t.
functions {
  #include functions/counts.stan
  #include functions/walks.stan
  #include functions/noncentring.stan
}
data {
  int<lower=2> S, T;                   // areas, periods
  matrix<lower=0>[S, T] deaths;
  matrix<lower=0, upper=1>[S, T] observed;  // 0 where the deaths are missing
  matrix<lower=0>[S, T] expected;
  vector[T] t;                         // time, with mean 0 and SD 1
  int<lower=0, upper=1> pointwise;     // whether to generate log_lik and deaths_rep
}
transformed data {
  matrix[S, T] exposure = expected .* observed;
  // Each area's rough estimates and their precision. They steer the sampler, not the model.
  vector[S] information = deaths * rep_vector(1, T) + 0.5;
  vector[S] smr = information ./ (exposure * rep_vector(1, T) + 0.5);
  vector[S] slope = (deaths * t - smr .* (exposure * t)) ./ information;
}
parameters {
  vector<multiplier=0.1>[2] beta;
  real<lower=0> sigma_b, sigma_c;
  vector[S] b_raw, c_raw;
}
transformed parameters {
  vector[S] b = shrunk(b_raw, sigma_b, information, log(smr) - beta[1]);
  vector[S] c = shrunk(c_raw, sigma_c, information, slope - beta[2]);
}
model {
  matrix[S, T] log_theta = rep_matrix(beta[1] + b, T) + (beta[2] + c) * t';

  beta ~ normal(0, 5);
  b ~ normal(0, sigma_b);
  c ~ normal(0, sigma_c);
  target += shrunk_stretch(sigma_b, information);  // Jacobians
  target += shrunk_stretch(sigma_c, information);
  sigma_b ~ exponential(2);
  sigma_c ~ exponential(2);
  to_vector(deaths) ~ poisson_counts(to_vector(exposure), to_vector(log_theta));
}
generated quantities {
  vector[pointwise * S * T] log_lik, deaths_rep;  // in the order of to_vector(deaths)
  if (pointwise) {
    matrix[S, T] theta = exp(rep_matrix(beta[1] + b, T) + (beta[2] + c) * t');
    log_lik = pointwise_log_lik(to_vector(deaths), to_vector(exposure .* theta), 0);
    deaths_rep = counts_rng(to_vector(expected .* theta), 0);
  }
}
