// The model of age_space_time.stan, with the same data, priors and results, in coordinates in
// which NUTS is faster: see functions/sweep.stan.
//
// Along the penalties' eigenvectors, curves and surface overlap, and only their sum matters. So
// each eigenvector gets one coefficient, whose variance is the sum of theirs.
functions {
  #include functions/priors.stan
  #include functions/counts.stan
  #include functions/walks.stan
  #include functions/noncentring.stan
  #include functions/areas.stan
  #include functions/splines.stan
  #include functions/sweep.stan

  /** The prior variance along each eigenvector. The first is the constant, which no term has. */
  vector summed_variance(vector sigma, array[] int has_term, int scale_invariant, vector age,
                         vector time) {
    int Ka = rows(age);
    int Kt = rows(time);
    vector[Ka] age_variance
      = has_term[1] * Kt ./ (age / square(sigma[1]) + 1e-4 * unpenalised(age));
    vector[Kt] time_variance
      = has_term[2] * Ka ./ (time / square(sigma[2]) + 1e-4 * unpenalised(time));
    vector[Ka * Kt] surface = outer_sum(time / square(sigma[3 + scale_invariant]),
                                        age / square(sigma[3]));
    return to_vector(age_variance * one_hot_row_vector(Kt, 1)
                     + one_hot_vector(Ka, 1) * time_variance')
           + has_term[3] * inv(surface + 1e-4 * unpenalised(outer_sum(time, age)));
  }

  /** How many eigenvectors these terms use, counting the constant. */
  int count_used(array[] int has_term, int Ka, int Kt) {
    return has_term[3] ? Ka * Kt : 1 + has_term[1] * (Ka - 1) + has_term[2] * (Kt - 1);
  }

  /** The eigenvectors that these terms use, in the order of the sweep, with the constant first. */
  array[] int used_in_order(array[] int has_term, matrix joint_information, vector age,
                            vector time) {
    int n = count_used(has_term, rows(age), rows(time));
    vector[rows(joint_information)] typical_variance
      = summed_variance(rep_vector(0.1, 4), has_term, 1, age, time);
    typical_variance[1] = 1e9;
    return sweep_order(joint_information, typical_variance, n)[1:n];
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
  vector[S - 1] neighbour_eigenvalues = graph_eigenvalues(S, first, second);
  vector[S * A * T] exposure = to_vector(person_years .* observed);
  matrix[distinct(to_vector(deaths)), 2] deaths_tally = tally(to_vector(deaths));
  vector[S] area_information = information_of(deaths, overdispersed) * rep_vector(1, A * T);
  real crude_log_rate = log((sum(deaths) + 0.5) / sum(exposure));

  matrix[K, K] U = kronecker(shapes(time_spectrum), shapes(age_spectrum));
  matrix[A * T, K] X = B * U;
  vector[A * T] cell_information = information_of(deaths, overdispersed)' * rep_vector(1, S);
  matrix[K, K] joint_information = crossprod(diag_pre_multiply(sqrt(cell_information), X));
  vector[S] area_share = area_information / sum(area_information);
  vector[Ka] age = roughness(age_spectrum);
  vector[Kt] time = roughness(time_spectrum);
  int J = count_used(has_common, Ka, Kt);
  int L = count_used(has_own, Ka, Kt);
  array[J] int common = used_in_order(has_common, joint_information, age, time);
  array[L] int own = used_in_order(has_own, joint_information, age, time);
  matrix[J, J + 1] common_guide = sweep_guide(joint_information[common, common], J);
  int M = min(L, 16);                  // one area's deaths say little about more than this many
  matrix[L, M + 1] own_guide = sweep_guide(joint_information[own, own], M);
  matrix[1, J] common_information = to_matrix(common_guide[:, J + 1]');
  array[L - 1] int own_varying = tail(own, L - 1);  // without the constant, which is phi's
  matrix[S, L - 1] own_information = area_share * tail(own_guide[:, M + 1], L - 1)';
  matrix[J, A * T] X_common = X[:, common]';
  matrix[L - 1, A * T] X_own = X[:, own_varying]';
  matrix[L - 1, J] overlap = identity_matrix(K)[own_varying, common];
}
parameters {
  matrix[1, J] national_raw;           // the common terms plus the mean of the areas' own
  vector[S - 1] phi_raw;
  matrix[S, L - 1] own_raw;
  // Of the curve in age, the curve in time, and the surface along age and along time
  vector<lower=0>[4] sigma;            // common to all areas
  vector<lower=0>[4] sigma_area;       // each area's own
  real<lower=0> sigma_phi, sigma_epsilon;
  real<lower=0, upper=1> rho;
}
transformed parameters {
  row_vector[J] common_precision       // the level gets almost none here; its prior is below
    = inv(summed_variance(sigma, has_common, scale_invariant, age, time)[common]
          + 1e9 * one_hot_vector(J, 1))';
  row_vector[L - 1] own_precision
    = inv(summed_variance(sigma_area, has_own, scale_invariant, age, time)[own_varying])';
  row_vector[J] coefficients = sweep(national_raw, to_matrix(common_precision), common_information,
                                     common_guide)[1];
  vector[S] phi = levels(phi_raw, sigma_phi, area_information);
  matrix[S, L - 1] own_coefficients;
  if (L > 1) {
    own_coefficients = sweep(own_raw, rep_matrix(own_precision, S), own_information,
                             own_guide[2:L, 2:(M + 1)]);
    phi -= area_information ./ (area_information + inv_square(sigma_phi))
           .* (own_coefficients * own_guide[2:L, 1]) / sqrt(K);
    phi -= mean(phi);
    coefficients -= (area_share' * own_coefficients) * overlap;
  }
  coefficients[1] += sqrt(K) * (crude_log_rate - dot_product(area_share, phi));
  real gamma = coefficients[1] / sqrt(K);
}
model {
  matrix[S, A * T] log_rate = rep_matrix(phi, A * T) + rep_matrix(coefficients * X_common, S);
  if (L > 1) {
    log_rate += own_coefficients * X_own;
    own_coefficients ~ swept(rep_matrix(own_precision, S), own_information);
  }
  to_matrix(coefficients) ~ swept(to_matrix(common_precision), common_information);

  gamma ~ normal(0, 100);
  phi ~ leroux(first, second, neighbour_eigenvalues, rho, sigma_phi);
  target += levels_stretch(sigma_phi, area_information);  // Jacobian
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
  vector[K] theta = U[:, common] * coefficients' - gamma;
  matrix[S, K] theta_area = rep_matrix(0, S, K);
  if (L > 1) {
    theta_area = own_coefficients * U[:, own_varying]';
  }
  vector[pointwise * S * A * T] log_lik, deaths_rep;  // in the order of to_vector(deaths)
  if (pointwise) {
    vector[S * A * T] rate
      = to_vector(exp(gamma + rep_matrix(phi, A * T) + (rep_matrix(theta', S) + theta_area) * B'));
    log_lik = pointwise_log_lik(to_vector(deaths), exposure .* rate, overdispersed * sigma_epsilon);
    deaths_rep = counts_rng(to_vector(person_years) .* rate, overdispersed * sigma_epsilon);
  }
}
