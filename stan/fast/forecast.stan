// The model of forecast.stan, with the same data, priors and results, in coordinates in which
// NUTS is faster: see functions/sweep.stan.
//
// The coefficients lie along the penalties' eigenvectors, in a matrix of time by space. Its first
// row is the spatial effect, its first column the common trend, and the rest their interaction.
functions {
  #include functions/priors.stan
  #include functions/counts.stan
  #include functions/walks.stan
  #include functions/splines.stan
  #include functions/sweep.stan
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

  // What each 1 / sigma^2 adds to each coefficient's precision, and the precision where none does
  vector[Kt] constant_in_time = one_hot_vector(Kt, 1);
  vector[R] constant_in_space = one_hot_vector(R, 1);
  array[6] matrix[Kt, R] penalties
    = {constant_in_time * longitude', constant_in_time * latitude',
       roughness(time_spectrum) * constant_in_space' / R,
       (1 - constant_in_time) * longitude', (1 - constant_in_time) * latitude',
       roughness(time_spectrum) * (1 - constant_in_space)'};
  matrix[Kt, R] vague_precision
    = 1e-4 * unpenalised(roughness(time_spectrum)) * unpenalised(longitude + latitude)';
  vague_precision[:, 1] = vague_precision[:, 1] / R;
  vague_precision[1, 1] /= Kt;

  int M = min(S, R);                   // S areas can identify at most S coefficients
  matrix[S, R] X = B_space * U_space;
  matrix[Kt, T] X_time = (B_time[1:T, 1:Kt] * shapes(time_spectrum))';
  matrix[R, R] joint_information
    = crossprod(diag_pre_multiply(sqrt(deaths * rep_vector(1, T) + 0.5), X));
  vector[R] typical_variance = inv(longitude + latitude + 1e-3 * (1 - constant_in_space) + 1e-6);
  array[R] int order = sweep_order(joint_information, typical_variance, M);
  matrix[R, M + 1] guide = sweep_guide(joint_information[order, order], M);
  vector[T] year_information = deaths' * rep_vector(1, S) + 0.5;
  matrix[Kt, R] information
    = (square(X_time) * year_information / sum(year_information)) * guide[:, M + 1]';
  matrix[R, S] X_space = X[:, order]';
  matrix[Kt * R, 7] penalty;
  for (k in 1:6) {
    penalty[:, k] = to_vector(penalties[k][:, order]);
  }
  penalty[:, 7] = to_vector(vague_precision[:, order]);
}
parameters {
  matrix[Kt, R] raw;
  // Along longitude, latitude and time: three for the main effects, three for the interaction
  vector<lower=0>[6] sigma;
}
transformed parameters {
  matrix[Kt, R] coefficients
    = sweep(raw, to_matrix(penalty * append_row(inv_square(sigma), 1), Kt, R), information, guide);
}
model {
  coefficients ~ swept(to_matrix(penalty * append_row(inv_square(sigma), 1), Kt, R), information);
  for (k in 1:6) {
    sigma[k] ~ sd_prior(prior_sigma[k]);
  }
  to_vector(deaths) ~ poisson_counts(exposure, to_vector((coefficients * X_space)' * X_time));
}
generated quantities {
  real delta;
  vector[R] theta_s;
  vector[Kt] theta_t;
  matrix[R, Kt] theta_st = U_space[:, order] * (shapes(time_spectrum) * coefficients)';
  delta = mean(theta_st);
  theta_s = theta_st * rep_vector(1.0 / Kt, Kt) - delta;
  theta_t = theta_st' * rep_vector(1.0 / R, R) - delta;
  theta_st -= delta + rep_matrix(theta_s, Kt) + rep_matrix(theta_t', R);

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
