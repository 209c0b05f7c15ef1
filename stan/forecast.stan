// The ANOVA-type P-spline model. In the area at longitude x1 and latitude x2, in year t,
//   log risk = delta + f_s(x1, x2) + f_t(t) + f_st(x1, x2, t),
// where each f is a sum of B-splines, with the coefficients theta_s, theta_t and theta_st.
functions {
  #include functions/priors.stan
  #include functions/counts.stan
  #include functions/walks.stan
  #include functions/splines.stan
}
data {
  int<lower=1> S, T;                   // areas, and years with deaths
  int<lower=0> H;                      // the horizon: years to forecast
  matrix<lower=0>[S, T] deaths;
  matrix<lower=0, upper=1>[S, T] observed;  // 0 where the deaths are missing
  matrix<lower=0>[S, T] expected;
  int<lower=4> K;                      // B-splines in longitude, and in latitude
  matrix[S, K] B_longitude, B_latitude;
  int<lower=4> Kt;                     // B-splines in time that the data reach,
  int<lower=0> Kt_new;                 // and those added for the forecast
  matrix[T + H, Kt + Kt_new] B_time;
  array[6] vector[3] prior_sigma;
  int<lower=0, upper=1> pointwise;     // whether to generate log_lik and deaths_rep
}
transformed data {
  int R = K * K;
  matrix[S, R] B_space;
  for (s in 1:S) {
    B_space[s] = to_row_vector(B_longitude[s]' * B_latitude[s]);
  }
  matrix[K + 1, K] axis_spectrum = spectrum(K, 2);
  matrix[Kt + 1, Kt] time_spectrum = spectrum(Kt, 2);
  matrix[R, R] U_space = kronecker(shapes(axis_spectrum), shapes(axis_spectrum));
  vector[R] longitude = outer_sum(zeros_vector(K), roughness(axis_spectrum));
  vector[R] latitude = outer_sum(roughness(axis_spectrum), zeros_vector(K));
  vector[S * T] exposure = to_vector(expected .* observed);
  real crude_log_rate = log((sum(deaths) + 0.5) / sum(exposure));
  // The interaction leaves out all that is constant in space, or constant in time.
  vector[(R - 1) * (Kt - 1)] is_unpenalised
    = unpenalised(outer_sum(roughness(time_spectrum)[2:Kt], (longitude + latitude)[2:R]));
}
parameters {
  real<offset=crude_log_rate> delta;
  vector[R - 1] space_raw;
  vector[Kt - 1] time_raw;
  vector[(R - 1) * (Kt - 1)] interaction_raw;
  // Along longitude, latitude and time: three for the main effects, three for the interaction
  vector<lower=0>[6] sigma;
}
transformed parameters {
  // Dividing by sqrt(Kt) puts the spatial sigmas on the scale of the paper's mixed model.
  vector[R] theta_s = to_vector(spline_surface(space_raw, sigma[1], sigma[2],
                                               axis_spectrum, axis_spectrum)) / sqrt(Kt);
  vector[Kt] theta_t = spline_curve(time_raw, sigma[3], time_spectrum);
  matrix[R, Kt] theta_st;
  {
    vector[R] space_precision = longitude / square(sigma[4]) + latitude / square(sigma[5]);
    vector[Kt] time_precision = roughness(time_spectrum) / square(sigma[6]);
    vector[rows(is_unpenalised)] precision
      = outer_sum(time_precision[2:Kt], space_precision[2:R]) + is_unpenalised;
    theta_st = U_space[:, 2:R] * to_matrix(interaction_raw ./ sqrt(precision), R - 1, Kt - 1)
               * shapes(time_spectrum)[:, 2:Kt]';
  }
}
model {
  matrix[R, Kt] theta = rep_matrix(theta_s, Kt) + rep_matrix(theta_t', R) + theta_st;
  matrix[S, T] f = B_space * theta * B_time[1:T, 1:Kt]';

  delta ~ normal(0, 100);
  space_raw ~ raw_prior(longitude + latitude);
  time_raw ~ raw_prior(roughness(time_spectrum));
  interaction_raw ~ normal(0, 1 + 99 * is_unpenalised);
  for (k in 1:6) {
    sigma[k] ~ sd_prior(prior_sigma[k]);
  }
  to_vector(deaths) ~ poisson_counts(exposure, to_vector(delta + f));
}
generated quantities {
  // To forecast, the coefficients go on in time as second-order walks.
  matrix[S, T + H] f_st = B_space * continue_rows_rng(theta_st, Kt_new, sigma[6]) * B_time';
  vector[T + H] f_t = B_time * continue_rows_rng(to_matrix(theta_t'), Kt_new, sigma[3])[1]';
  vector[S] f_s = B_space * theta_s;
  matrix[S, T + H] log_risk = delta + rep_matrix(f_s, T + H) + rep_matrix(f_t', S) + f_st;
  vector[pointwise * S * T] log_lik, deaths_rep;  // in the order of to_vector(deaths)
  if (pointwise) {
    vector[S * T] risk = to_vector(exp(log_risk[:, 1:T]));
    log_lik = pointwise_log_lik(to_vector(deaths), exposure .* risk, 0);
    deaths_rep = counts_rng(to_vector(expected) .* risk, 0);
  }
}
