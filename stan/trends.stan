// Fading trends, the default for projections. In area s, age group a and period p, with cohort c,
//   log rate = u[s] + sum over k of theta[k] * by_age[a, k] * by_period[p, k] * by_cohort[c, k].
// The shapes belong to eight Gaussian processes: 1 the age curve, 2 a fading slope, 3 a wandering
// level, 4 shocks of one period, 5 a further one in the last period, 6 fading slopes by age,
// 7 cohorts, 8 passing cohort effects.
// Each shape runs on into the future as its process expects, so a slope fades without a rule.
functions {
  #include functions/counts.stan
  #include functions/walks.stan
  #include functions/noncentring.stan
  #include functions/areas.stan
}
data {
  int<lower=1> S, A, P, C;             // areas, age groups, periods with deaths, and all cohorts
  int<lower=0> H;                      // periods to project

  // A column for each cell: all the ages of the first period, then of the second, and so on
  matrix<lower=0>[S, A * P] deaths;
  matrix<lower=0, upper=1>[S, A * P] observed;   // 0 where the deaths are missing or censored
  matrix<lower=0>[S, A * (P + H)] person_years;  // 0 where they are unknown
  array[A * (P + H)] int<lower=1> c;             // the cell's cohort,
  vector<lower=0, upper=1>[A * (P + H)] onward;  // and 0 unless it lies between that and the next
  int<lower=0> M, widest;              // censored counts, and the most that their bounds differ
  array[M] int<lower=1> hidden;        // their places in to_vector(deaths)
  vector<lower=0>[M] hidden_exposure, at_least, at_most;
  int<lower=0> Q;
  array[Q] int<lower=1, upper=P + H> with_population;  // the periods that get a predicted total

  int<lower=0> K, K_new;               // shapes that act in the past, and only in the future
  array[K + K_new] int<lower=1, upper=8> part;   // the process of each
  matrix[A, K + K_new] by_age;
  matrix[P + H, K + K_new] by_period;
  matrix[C, K + K_new] by_cohort;

  vector<lower=0>[9] usual, doubt;     // priors of the SDs: processes 2 to 8, areas, overdispersion
  real<lower=0> flattening, tails;
  int<lower=0, upper=1> pointwise;     // whether to generate log_lik and deaths_rep
}
transformed data {
  int N = A * P;
  array[A * (P + H)] int a, p, next;
  for (i in 1:A * (P + H)) {
    a[i] = (i - 1) % A + 1;
    p[i] = (i - 1) %/% A + 1;
    next[i] = min(c[i] + 1, C);
  }
  matrix[A * (P + H), K + K_new] shapes = by_age[a] .* by_period[p]
    .* (diag_pre_multiply(1 - onward, by_cohort[c]) + diag_pre_multiply(onward, by_cohort[next]));
  matrix[N, K] X = shapes[1:N, 1:K];
  vector[K + K_new] is_shock = (one_hot_vector(8, 4) + one_hot_vector(8, 5))[part];
  matrix[S, N] exposure = person_years[:, 1:N] .* observed;
  matrix[distinct(to_vector(deaths)), 2] tallied = tally(to_vector(deaths));
  matrix[distinct(at_least), 2] least_tallied = tally(at_least);

  // A least-squares fit at the usual SDs. It sets the sampler's scales, not the model.
  vector[S * N] counted = to_vector(deaths);
  counted[hidden] = (at_least + at_most) / 2;
  matrix[S, N] information = information_of(to_matrix(counted, S, N), 1);
  vector[S] of_area = information * rep_vector(1, N);
  vector[N] of_cell = information' * rep_vector(1, S);
  vector[N] crude = log((to_matrix(counted, S, N)' * rep_vector(1, S) + 0.01)
                        ./ (person_years[:, 1:N]' * rep_vector(1, S) + 1));
  vector[K] usual_tau = append_row(1, usual)[part[1:K]];
  matrix[K, K] learned
    = crossprod(diag_pre_multiply(sqrt(of_cell), diag_post_multiply(X, usual_tau)));
  matrix[K, K] axes = eigenvectors_sym(learned);
  matrix[K, K] left
    = diag_post_multiply(axes, inv_sqrt(1 + fmax(eigenvalues_sym(learned), 0))) * axes';
  matrix[K, K] root = diag_pre_multiply(usual_tau, left);  // of the fit's covariance
  vector[K] rough = root * (root' * (X' * (of_cell .* crude)));
  vector[K] unknown = diagonal(left * left);  // the share of a prior that the data leave
}
parameters {
  vector<lower=0>[9] sigma;
  vector[K] theta_raw;
  vector[S - 1] u_raw;
}
transformed parameters {
  vector[K] tau = append_row(1, sigma)[part[1:K]];     // each coefficient's prior SD
  vector[K] stretch = -0.5 * log(1 - unknown + unknown .* square(usual_tau ./ tau));
  vector[K] theta = rough + root * (exp(stretch) .* theta_raw);
  vector[S] u = levels(u_raw, sigma[8], of_area);
}
model {
  vector[S * N] log_rate = to_vector(rep_matrix(u, N) + rep_matrix((X * theta)', S));

  sigma ~ lognormal(log(usual), doubt);
  theta ~ normal(0, tau);
  target += sum(stretch);              // Jacobian
  if (S > 1) {
    u ~ exchangeable_areas(sigma[8]);
    target += levels_stretch(sigma[8], of_area);
  }
  to_vector(deaths) ~ overdispersed_counts(to_vector(exposure), log_rate, sigma[9], tallied);
  if (M > 0) {
    at_least ~ overdispersed_counts(hidden_exposure, log_rate[hidden], sigma[9], least_tallied);
    target += up_to_bound(hidden_exposure .* exp(log_rate[hidden]), sigma[9], at_least, at_most,
                          widest);
  }
}
generated quantities {
  vector[K + K_new] theta_all;
  matrix[A, P + H] log_rate;           // of an area with u = 0
  vector[Q] predicted_total;           // deaths in each period that has a population
  vector[pointwise * S * N] log_lik, deaths_rep;  // in the order of to_vector(deaths)
  {
    // The future may be calmer or wilder than the past: its steps share a Student-t scale.
    real breaks = sqrt(tails / chi_square_rng(tails));
    vector[K + K_new] fresh = to_vector(normal_rng(0, breaks * append_row(1, sigma)[part]));
    theta_all = append_row(theta, tail(fresh, K_new));

    matrix[A, P + H] shocks = to_matrix(shapes * (theta_all .* is_shock), A, P + H);
    matrix[A, P + H] trend = to_matrix(shapes * theta_all, A, P + H) - shocks;
    log_rate = trend + shocks;
    for (h in 1:H) {                   // a rate that rises does so ever more slowly
      vector[A] rise = fmax(trend[:, P + h] - trend[:, P], 0);
      log_rate[:, P + h] += log1p(flattening * rise) / flattening - rise;
    }

    matrix[S, A * (P + H)] rate = exp(u) * exp(fmin(to_row_vector(log_rate), 20));
    matrix[S * A, P + H] expected = to_matrix(person_years .* rate, S * A, P + H);
    for (q in 1:Q) {
      predicted_total[q] = total_rng(expected[:, with_population[q]], sigma[9]);
    }
    if (pointwise) {
      log_lik = pointwise_log_lik(to_vector(deaths), to_vector(exposure .* rate[:, 1:N]), sigma[9]);
      deaths_rep = counts_rng(to_vector(expected[:, 1:P]), sigma[9]);
    }
  }
}
