// P-spline models of deaths by area s, age a and time t. In the richest,
//   log rate = gamma + phi[s] + f(t, a) + f_s(t, a),
// where f has the B-spline coefficients theta, and f_s has theta_area[s].
functions {
  #include functions/priors.stan
  #include functions/counts.stan
  #include functions/walks.stan
  #include functions/noncentring.stan
  #include functions/areas.stan
  #include functions/splines.stan

  /** The coefficients of a curve in age, a curve in time and a surface, as one surface. */
  vector smooths(vector age_raw, vector time_raw, vector surface_raw, vector sigma,
                 int scale_invariant, matrix age_spectrum, matrix time_spectrum) {
    return outer_sum(spline_curve(time_raw, sigma[2], time_spectrum),
                     spline_curve(age_raw, sigma[1], age_spectrum))
           + to_vector(spline_surface(surface_raw, sigma[3], sigma[3 + scale_invariant],
                                      age_spectrum, time_spectrum));
  }
}
data {
  int<lower=1> S, A, T;                // areas, age groups, periods
  // A column for each cell: all the ages of the first period, then of the second, and so on
  matrix<lower=0>[S, A * T] deaths;
  matrix<lower=0, upper=1>[S, A * T] observed;  // 0 where the deaths are missing
  matrix<lower=0>[S, A * T] person_years;
  int<lower=0> E;                      // pairs of neighbours, each listed once
  array[E] int<lower=1, upper=S> first, second;
  int<lower=1> Ka, Kt;                 // B-splines over age and over time
  matrix[A, Ka] B_age;
  matrix[T, Kt] B_time;

  int<lower=1, upper=2> order;         // of the differences that are penalised
  // Which of a curve in age, a curve in time and a surface are common, and which each area has
  array[3] int<lower=0, upper=1> has_common, has_own;
  int<lower=0, upper=1> scale_invariant, overdispersed;
  array[4] vector[3] prior_sigma, prior_sigma_area;
  vector[3] prior_phi, prior_epsilon;
  int<lower=0, upper=1> pointwise;     // whether to generate log_lik and deaths_rep
}
transformed data {
  int K = Ka * Kt;
  matrix[A * T, K] B = kronecker(B_time, B_age);
  matrix[Ka + 1, Ka] age_spectrum = spectrum(Ka, order);
  matrix[Kt + 1, Kt] time_spectrum = spectrum(Kt, order);
  vector[K] surface_roughness = outer_sum(roughness(time_spectrum), roughness(age_spectrum));
  vector[S - 1] neighbour_eigenvalues = graph_eigenvalues(S, first, second);
  vector[S * A * T] exposure = to_vector(person_years .* observed);
  matrix[distinct(to_vector(deaths)), 2] deaths_tally = tally(to_vector(deaths));
  vector[S] area_information = information_of(deaths, overdispersed) * rep_vector(1, A * T);
  real crude_log_rate = log((sum(deaths) + 0.5) / sum(exposure));
}
parameters {
  real<offset=crude_log_rate> gamma;
  vector[S - 1] phi_raw;
  vector[has_common[1] * (Ka - 1)] age_raw;
  vector[has_common[2] * (Kt - 1)] time_raw;
  vector[has_common[3] * (K - 1)] surface_raw;
  array[S] vector[has_own[1] * (Ka - 1)] area_age_raw;
  array[S] vector[has_own[2] * (Kt - 1)] area_time_raw;
  array[S] vector[has_own[3] * (K - 1)] area_surface_raw;
  // Of the curve in age, the curve in time, and the surface along age and along time
  vector<lower=0>[4] sigma;            // common to all areas
  vector<lower=0>[4] sigma_area;       // each area's own
  real<lower=0> sigma_phi, sigma_epsilon;
  real<lower=0, upper=1> rho;
}
transformed parameters {
  vector[S] phi = levels(phi_raw, sigma_phi, area_information);
  vector[K] theta = smooths(age_raw, time_raw, surface_raw, sigma, scale_invariant,
                            age_spectrum, time_spectrum);
  matrix[S, K] theta_area;
  for (s in 1:S) {
    theta_area[s] = smooths(area_age_raw[s], area_time_raw[s], area_surface_raw[s], sigma_area,
                            scale_invariant, age_spectrum, time_spectrum)';
  }
}
model {
  matrix[S, A * T] log_rate = gamma + rep_matrix(phi, A * T)
                              + (rep_matrix(theta', S) + theta_area) * B';

  gamma ~ normal(0, 100);
  phi ~ leroux(first, second, neighbour_eigenvalues, rho, sigma_phi);
  target += levels_stretch(sigma_phi, area_information);  // Jacobian
  age_raw ~ raw_prior(roughness(age_spectrum));
  time_raw ~ raw_prior(roughness(time_spectrum));
  surface_raw ~ raw_prior(surface_roughness);
  for (s in 1:S) {
    area_age_raw[s] ~ raw_prior(roughness(age_spectrum));
    area_time_raw[s] ~ raw_prior(roughness(time_spectrum));
    area_surface_raw[s] ~ raw_prior(surface_roughness);
  }
  for (k in 1:4) {
    sigma[k] ~ sd_prior(prior_sigma[k]);
    sigma_area[k] ~ sd_prior(prior_sigma_area[k]);
  }
  sigma_phi ~ sd_prior(prior_phi);
  sigma_epsilon ~ sd_prior(prior_epsilon);
  rho ~ uniform(0, 1);

  if (overdispersed) {
    to_vector(deaths) ~ overdispersed_counts(exposure, to_vector(log_rate), sigma_epsilon,
                                             deaths_tally);
  } else {
    to_vector(deaths) ~ poisson_counts(exposure, to_vector(log_rate));
  }
}
generated quantities {
  vector[pointwise * S * A * T] log_lik, deaths_rep;  // in the order of to_vector(deaths)
  if (pointwise) {
    vector[S * A * T] rate
      = to_vector(exp(gamma + rep_matrix(phi, A * T) + (rep_matrix(theta', S) + theta_area) * B'));
    log_lik = pointwise_log_lik(to_vector(deaths), exposure .* rate, overdispersed * sigma_epsilon);
    deaths_rep = counts_rng(to_vector(person_years) .* rate, overdispersed * sigma_epsilon);
  }
}
