// The thesis's simulated survey, person by person. Each draw is one survey.
data {
  int<lower=1> K, n;                   // populations, and people in each
  int<lower=1, upper=n> m;             // of whom so many are sampled
  cov_matrix[2] within, between;       // of the two covariates
  real gamma_0;
  vector[2] beta;
  real<lower=0> frailty_variance;
}
transformed data {
  matrix[2, 2] L_within = cholesky_decompose(within);
}
parameters {
  real unused;                         // some interfaces cannot sample without a parameter
}
model {
  unused ~ std_normal();
}
generated quantities {
  array[K] matrix[m, 2] z;             // the samples' covariates,
  array[K] vector[m] outcome;          // and whether each of those people died
  vector[K] deaths;                    // in the whole population
  for (k in 1:K) {
    real h = gamma_rng(inv(frailty_variance), inv(frailty_variance));
    vector[2] centre = multi_normal_rng(zeros_vector(2), between);
    matrix[n, 2] noise = to_matrix(to_vector(normal_rng(zeros_vector(2 * n), 1)), n, 2);
    matrix[n, 2] all_z = rep_matrix(centre', n) + noise * L_within';
    vector[n] died = to_vector(bernoulli_rng(fmin(h * exp(gamma_0 + all_z * beta), 1)));
    z[k] = all_z[1:m];
    outcome[k] = died[1:m];
    deaths[k] = sum(died);
  }
}
