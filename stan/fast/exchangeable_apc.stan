// The full model of exchangeable_apc.stan, with the same data and the same posterior. The linear
// trend and the SDs are integrated out and drawn afterwards, so that no chain can stick at one of
// the trend's peaks. To change the priors, edit the plain program.
functions {
  #include functions/counts.stan
  #include functions/free_trend.stan
}
data {
  int<lower=2> A, P;                   // age groups, periods
  vector<lower=0>[A * P] deaths;       // corrected, so not whole numbers
  vector<lower=0>[A * P] person_years; // 0 where the deaths are missing
  array[A * P] int<lower=1, upper=A> age;
  array[A * P] int<lower=1, upper=P> period;
  array[A * P] int<lower=1, upper=A + P - 1> cohort;
  int<lower=1, upper=P> reference_period;
  int<lower=1, upper=A + P - 1> reference_cohort;
  vector[3] prior_sigma;               // [2, shape, rate], of each precision's Gamma prior
  int<lower=0, upper=1> pointwise;     // whether to generate log_lik and deaths_rep
}
transformed data {
  int C = A + P - 1;
  vector[A + P + C] direction = trend_direction(A, P, reference_period, reference_cohort);
  vector[40] few_trends = cauchy_points(40);
  vector[400] many_trends = cauchy_points(400);

  // A rough fit, about which the sampler moves. It does not change the model.
  vector[A * P] crude = log((deaths + 0.5) ./ (person_years + 1e-9));
  vector[A * P] information = (deaths + 0.5) .* person_years ./ (person_years + 1e-9);
  matrix[A * P, A + P + C] design = apc_design(age, period, cohort, A, P);
  matrix[A + P + C, A + P + C - 3] shapes
    = effect_shapes(design, information, A, P, reference_period, reference_cohort);
  matrix[A + P + C - 3, A * P] regression = diag_post_multiply((design * shapes)', information);
  vector[A + P + C - 3] rough = regression * crude;
}
parameters {
  vector[A + P + C - 3] raw;           // the effects, on the sampler's scale
}
transformed parameters {
  vector[A + P + C] effects = shapes * (rough + raw);  // with their trend held fixed
  vector[A * P] log_rate
    = head(effects, A)[age] + segment(effects, A + 1, P)[period] + tail(effects, C)[cohort];
}
model {
  effects ~ any_trend(direction, A, P, prior_sigma, few_trends);
  deaths ~ poisson_counts(person_years, log_rate);
}
generated quantities {
  real trend = trend_rng(effects, direction, A, P, prior_sigma, many_trends);
  vector[A] alpha = head(effects + trend * direction, A);
  vector[P] beta = segment(effects + trend * direction, A + 1, P);
  vector[C] gamma = tail(effects + trend * direction, C);
  vector[3] sigma = [sd_rng(alpha, A, prior_sigma), sd_rng(beta, P - 1, prior_sigma),
                     sd_rng(gamma, C - 1, prior_sigma)]';
  vector[pointwise * A * P] log_lik, deaths_rep;
  if (pointwise) {
    log_lik = pointwise_log_lik(deaths, person_years .* exp(log_rate), 0);
    deaths_rep = counts_rng(person_years .* exp(log_rate), 0);
  }
}
