// The model M9-SI, with first differences and Poisson counts. In area s, age group a and year t,
//   log rate = gamma + phi[s] + f(t, a) + f_s(t, a).
// It is written to be read, and is slow on large tables. ../age_space_time.stan has all 14 models.
functions {
  // The first-difference penalty of n coefficients has cosines as its eigenvectors,
  matrix eigenvectors_of_penalty(int n) {
    matrix[n, n] U = sqrt(2.0 / n) * cos(pi() / n * linspaced_vector(n, 0.5, n - 0.5)
                                         * linspaced_row_vector(n, 0, n - 1));
    U[:, 1] = rep_vector(inv_sqrt(n), n);
    return U;
  }
  // and these eigenvalues. The first is zero, and belongs to the constant.
  vector eigenvalues_of_penalty(int n) {
    return 2 - 2 * cos(pi() / n * linspaced_vector(n, 0, n - 1));
  }
  // A surface's coefficients along those eigenvectors. Without the constant, they sum to zero.
  matrix coefficients(vector z, vector sigma, vector kappa_age, vector kappa_time) {
    int Ka = rows(kappa_age);
    int Kt = rows(kappa_time);
    vector[Ka * Kt] precision = to_vector(rep_matrix(kappa_age / square(sigma[1]), Kt)
                                          + rep_matrix(kappa_time' / square(sigma[2]), Ka));
    return to_matrix(append_row(0, z ./ sqrt(precision[2:(Ka * Kt)])), Ka, Kt);
  }
}
data {
  int<lower=2> S, A, T;                    // areas, age groups, years
  // A column for each cell: all the ages of the first year, then of the second, and so on
  matrix<lower=0>[S, A * T] deaths, person_years;
  matrix<lower=0, upper=1>[S, A * T] observed;  // 0 where the deaths are missing
  int<lower=1> E;                          // pairs of neighbours, each listed once
  array[E] int<lower=1, upper=S> first, second;
  int<lower=2> Ka, Kt;                     // B-splines over age and over time
  matrix[A, Ka] B_age;
  matrix[T, Kt] B_time;
}
transformed data {
  matrix[A, Ka] Z_age = B_age * eigenvectors_of_penalty(Ka);
  matrix[T, Kt] Z_time = B_time * eigenvectors_of_penalty(Kt);
  vector[Ka] kappa_age = eigenvalues_of_penalty(Ka);
  vector[Kt] kappa_time = eigenvalues_of_penalty(Kt);
  matrix[S, S] W = rep_matrix(0, S, S);    // 1 for neighbours
  for (e in 1:E) {
    W[first[e], second[e]] = 1;
    W[second[e], first[e]] = 1;
  }
  vector[S - 1] kappa_space = eigenvalues_sym(diag_matrix(W * rep_vector(1, S)) - W)[2:S];
}
parameters {
  real gamma;
  sum_to_zero_vector[S] phi;
  real<lower=0> sigma_phi;
  real<lower=0, upper=1> rho;              // 0 for independent areas, 1 for neighbours only
  vector<lower=0>[2] sigma, sigma_area;    // of f and of f_s, along age and along time
  vector[Ka * Kt - 1] z;
  array[S] vector[Ka * Kt - 1] z_area;
}
transformed parameters {
  matrix[S, A * T] log_rate;
  for (s in 1:S) {
    matrix[Ka, Kt] both = coefficients(z, sigma, kappa_age, kappa_time)
                          + coefficients(z_area[s], sigma_area, kappa_age, kappa_time);
    log_rate[s] = gamma + phi[s] + to_row_vector(Z_age * both * Z_time');
  }
}
model {
  target += sum(deaths .* log_rate - observed .* person_years .* exp(log_rate));  // Poisson
  gamma ~ normal(0, 100);
  z ~ std_normal();
  for (s in 1:S) {
    z_area[s] ~ std_normal();
  }
  // Leroux's prior: half the log determinant of its precision, less half its quadratic form
  target += 0.5 * sum(log((rho * kappa_space + 1 - rho) / square(sigma_phi)));
  target += -0.5 * (rho * dot_self(phi[first] - phi[second]) + (1 - rho) * dot_self(phi))
            / square(sigma_phi);
  sigma_phi ~ exponential(1);
  sigma ~ exponential(1);
  sigma_area ~ exponential(1);
}
