// Fading trends, the default for projections. In area s, age group a and period p, with cohort c,
//   log rate = sum over k of theta[k] * by_age[a, k] * by_period[p, k] * by_cohort[c, k]
//              + the steps up to p + the shock of p + the area's own level, trend and age curve.
// The shapes belong to five Gaussian processes: 1 the age curve, 2 a fading slope, 3 fading slopes
// by age, 4 cohorts, 5 passing cohort effects. Each shape runs on into the future as its process
// expects, so a slope fades without a rule. Steps and shocks are mostly small, and sometimes large.
functions {
  #include functions/counts.stan
  #include functions/walks.stan
  #include functions/noncentring.stan
  #include functions/areas.stan
  #include functions/odd_years.stan
}
data {
  int<lower=1> S, A, C;                // areas, age groups, and all cohorts
  int<lower=2> P;                      // periods with deaths
  int<lower=0> H;                      // periods to project
  vector[P + H] year;                  // each period's midpoint
  real<lower=0> period_width;          // in years

  // A column for each cell: all the ages of the first period, then of the second, and so on
  matrix<lower=0>[S, A * P] deaths;
  matrix<lower=0, upper=1>[S, A * P] observed;   // 0 where the deaths are missing or censored
  matrix<lower=0>[S, A * (P + H)] person_years;  // 0 where they are unknown
  array[A * (P + H)] int<lower=1> c;             // the cell's cohort
  vector<lower=0, upper=1>[A * (P + H)] next_cohort_weight;  // 0 unless it lies between two
  int<lower=0> M, widest_interval;     // censored counts, and the most that their bounds differ
  array[M] int<lower=1> censored_cell; // their places in to_vector(deaths)
  vector<lower=0>[M] censored_exposure, at_least, at_most;
  int<lower=0> Q;
  array[Q] int<lower=1, upper=P + H> with_population;  // the periods that get a predicted total

  int<lower=0> K, K_new;               // shapes that act in the past, and only in the future
  array[K + K_new] int<lower=1, upper=5> process;  // of each
  matrix[A, K + K_new] by_age;
  matrix[P + H, K + K_new] by_period;
  matrix[C, K + K_new] by_cohort;

  int<lower=0> G, G_new, B;            // shapes of an area's own trend, and of its age curve
  matrix[P + H, G + G_new] area_by_period;
  matrix[A, B] area_by_age;
  row_vector[A] age_share;             // of the deaths

  // Large changes of three kinds: 1 a shock, 2 a gross shock, 3 a step
  matrix<lower=0, upper=1>[P + H, 3] odd_probability;
  vector<lower=0, upper=1>[P + H] after_shock;   // that of kind 1, if the period before had one
  matrix[P + H, 3] odd_mean;
  matrix<lower=0>[P + H, 3] odd_sd;
  real<lower=0, upper=1> slip_probability;
  int<lower=0> L;                      // known steps
  matrix[P + H, L] after_known_step;   // the share of each period that lies after each
  real<lower=0> known_step_sd;

  // Log-normal priors of the SDs: 1 to 4 processes 2 to 5, 5 small steps, 6 small shocks, 7 a
  // further one in the last period, 8 to 10 the areas' levels, trends and ages, 11 overdispersion
  vector<lower=0>[11] prior_median, prior_log_sd;
  real<lower=0> steep_rise, steep_fall, steep_fading, flattening, tails;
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
    .* (diag_pre_multiply(1 - next_cohort_weight, by_cohort[c])
        + diag_pre_multiply(next_cohort_weight, by_cohort[next]));
  vector[P + H] gap = append_row(period_width, tail(year, P + H - 1) - head(year, P + H - 1));

  // A row for each period, and a column for each combination of the three kinds
  matrix[8, 3] is_present = combinations(3);
  matrix[P, 8] shock_mean = odd_mean[1:P, 1:2] * is_present[:, 1:2]';
  matrix[P, 8] odd_shock_variance = square(odd_sd[1:P, 1:2]) * is_present[:, 1:2]';
  matrix[P, 8] odd_step_variance = square(odd_sd[1:P, 3]) * is_present[:, 3]';
  // Each period's log prior: a row for each combination before it, and a column for each in it
  array[P] matrix[8, 8] log_prior;
  for (t in 1:P) {
    for (before in 1:8) {
      row_vector[3] chance = odd_probability[t];
      if (is_present[before, 1] == 1) {
        chance[1] = after_shock[t];
      }
      row_vector[3] log_odds = logit(chance + 1e-100);
      log_prior[t, before] = log_odds * is_present' + sum(log1m(chance));
    }
  }

  // The period effects, along axes on which small steps and small shocks are uncorrelated
  matrix[P, P] of_steps;
  for (t in 1:P) {
    of_steps[t] = fmin(year[1:P], year[t])' - year[1] + period_width;
  }
  matrix[P, P] period_axes = eigenvectors_sym(of_steps);
  matrix[P, 2] axis_variance = append_col(eigenvalues_sym(of_steps),
                                          rep_vector(inv(period_width), P));

  // All that the areas share is one regression: shapes, known steps and period effects.
  int J = K + L + P;
  matrix[N, J] X = append_col(shapes[1:N, 1:K],
                              append_col(after_known_step[1:P], period_axes)[p[1:N]]);
  matrix[N, G + B] Z = append_col(area_by_period[p[1:N], 1:G], area_by_age[a[1:N]]);
  matrix[S, N] exposure = person_years[:, 1:N] .* observed;
  matrix[distinct(at_least), 2] least_tallied = tally(at_least);

  // A least-squares fit at the priors' medians. It sets the sampler's scales, not the model.
  vector[S * N] counted = to_vector(deaths);
  counted[censored_cell] = (at_least + at_most) / 2;
  matrix[S, N] information = information_of(to_matrix(counted, S, N), 1);
  vector[S] of_area = information * rep_vector(1, N);
  vector[S * (G + B)] of_area_shape = to_vector(information * square(Z));
  vector[N] of_cell = information' * rep_vector(1, S);
  vector[N] crude = log((to_matrix(counted, S, N)' * rep_vector(1, S) + 0.01)
                        ./ (person_years[:, 1:N]' * rep_vector(1, S) + 1));
  vector[J] median_tau = append_row(
    append_row(append_row(1, prior_median)[process[1:K]], rep_vector(known_step_sd, L)),
    sqrt(axis_variance * square(prior_median[5:6])));
  matrix[J, J] learned
    = crossprod(diag_pre_multiply(sqrt(of_cell), diag_post_multiply(X, median_tau)));
  matrix[J, J] axes = eigenvectors_sym(learned);
  matrix[J, J] left
    = diag_post_multiply(axes, inv_sqrt(1 + fmax(eigenvalues_sym(learned), 0))) * axes';
  matrix[J, J] root = diag_pre_multiply(median_tau, left);  // of the fit's covariance
  vector[J] rough = root * (root' * (X' * (of_cell .* crude)));
  vector[J] unknown = diagonal(left * left);  // the share of a prior that the data leave
}
parameters {
  vector<lower=0>[11] sigma;
  vector[J] beta_raw;
  vector[S - 1] u_raw;
  vector[S * (G + B)] area_raw;
}
transformed parameters {
  vector[J] tau = append_row(          // each coefficient's prior SD, without large changes
    append_row(append_row(1, sigma)[process[1:K]], rep_vector(known_step_sd, L)),
    sqrt(axis_variance * square(sigma[5:6])));
  // A coefficient grows with its SD, but a large change does not; hence the tanh.
  vector[J] growth = inv_sqrt(1 - unknown + unknown .* square(median_tau ./ tau)) - 1;
  vector[J] beta = rough + root * (beta_raw + 5 * growth .* tanh(beta_raw / 5));

  vector[P] period_effect = period_axes * tail(beta, P);
  vector[P] small_step_variance = square(sigma[5]) * gap[1:P];
  vector[P] small_shock_variance
    = square(sigma[6]) / period_width + square(sigma[7]) * one_hot_vector(P, P);

  vector[S] u = levels(u_raw, sigma[8], of_area);
  vector[S * (G + B)] area_tau
    = append_row(rep_vector(sigma[9], S * G), rep_vector(sigma[10], S * B));
  vector[S * (G + B)] area_scale = inv_sqrt(of_area_shape + inv_square(area_tau));
  matrix[S, G + B] area_theta = to_matrix(area_scale .* area_raw, S, G + B);
}
model {
  matrix[S, N] by_cell = rep_matrix(u, N) + rep_matrix((X * beta)', S);
  matrix[P, 25] filtered = filtered_levels(period_effect, log_prior, shock_mean,
    odd_shock_variance + rep_matrix(small_shock_variance, 8),
    odd_step_variance + rep_matrix(small_step_variance, 8));

  sigma ~ lognormal(log(prior_median), prior_log_sd);
  head(beta, K + L) ~ normal(0, head(tau, K + L));
  target += filtered[P, 25];           // the prior of the period effects
  target += sum(log1p(growth .* (1 - square(tanh(beta_raw / 5)))));  // Jacobian
  if (S > 1) {
    u ~ exchangeable_areas(sigma[8]);
    target += levels_stretch(sigma[8], of_area);
  }
  if (G + B > 0) {
    by_cell += area_theta * Z';
    to_vector(area_theta) ~ normal(0, area_tau);
    target += sum(log(area_scale));    // Jacobian
  }
  to_vector(deaths) ~ counts_or_slips(to_vector(exposure .* exp(by_cell)), sigma[11],
                                      slip_probability);
  if (M > 0) {
    vector[M] censored_log_rate = to_vector(by_cell)[censored_cell];
    at_least ~ overdispersed_counts(censored_exposure, censored_log_rate, sigma[11], least_tallied);
    target += up_to_bound(censored_exposure .* exp(censored_log_rate), sigma[11], at_least,
                          at_most, widest_interval);
  }
}
generated quantities {
  vector[K + K_new] theta_all;
  vector[L] known_step = beta[K + 1:K + L];
  vector[P + H] shock = rep_vector(0, P + H);      // small and large together
  vector[P + H] odd_shock = rep_vector(0, P + H);  // 0 in the draws that have no large one
  vector[P + H] odd_step = rep_vector(0, P + H);
  matrix[A, P + H] log_rate;           // of an area with nothing of its own
  matrix[S, P + H] area_period = rep_matrix(0, S, P + H);
  matrix[S, A] area_age = rep_matrix(0, S, A);
  vector[Q] predicted_total;           // deaths in each period that has a population
  vector[pointwise * S * N] log_lik, deaths_rep;  // in the order of to_vector(deaths)
  {
    // Split the period effects into a level and shocks, and each change into small and large.
    matrix[P, 25] filtered = filtered_levels(period_effect, log_prior, shock_mean,
      odd_shock_variance + rep_matrix(small_shock_variance, 8),
      odd_step_variance + rep_matrix(small_step_variance, 8));
    matrix[P, 9] drawn = levels_rng(filtered, log_prior,
                                     odd_step_variance + rep_matrix(small_step_variance, 8));
    matrix[P, 3] present = drawn[:, 1:8] * is_present;
    vector[P + H] steps = rep_vector(0, P + H);
    steps[1:P] = drawn[:, 9] - append_row(0, drawn[1:P - 1, 9]);
    shock[1:P] = period_effect - drawn[:, 9];
    for (t in 1:P) {
      vector[3] means = (present[t] .* odd_mean[t])';
      vector[3] variances = (present[t] .* square(odd_sd[t]))';
      odd_shock[t] = sum(parts_rng(shock[t], append_row(means[1:2], 0),
                                   append_row(variances[1:2], small_shock_variance[t]))[1:2]);
      odd_step[t] = parts_rng(steps[t], [0, 0]', [variances[3], small_step_variance[t]]')[1];
    }

    // The future may be calmer or wilder than the past: its small changes share a Student-t scale.
    real future_scale = sqrt(tails / chi_square_rng(tails));
    theta_all = to_vector(normal_rng(0, future_scale * append_row(1, sigma)[process]));
    theta_all[1:K] = head(beta, K);
    for (t in P + 1:P + H) {
      odd_shock[t] = bernoulli_rng(odd_probability[t, 1]) * normal_rng(0, odd_sd[t, 1]);
      odd_step[t] = bernoulli_rng(odd_probability[t, 3]) * normal_rng(0, odd_sd[t, 3]);
      shock[t] = odd_shock[t] + normal_rng(0, future_scale * sigma[6] / sqrt(period_width));
      steps[t] = odd_step[t] + normal_rng(0, future_scale * sigma[5] * sqrt(gap[t]));
    }

    log_rate = to_matrix(shapes[:, 1:K] * head(beta, K), A, P + H);
    if (G > 0) {
      area_period = area_theta[:, 1:G] * area_by_period[:, 1:G]';
    }
    if (B > 0) {
      area_age = area_theta[:, G + 1:G + B] * area_by_age';
    }
    if (H > 0) {
      vector[4] limits = [steep_rise, steep_fall, steep_fading, flattening]';
      real ends_in_shock = steep_fading > 0 ? fmax(present[P, 1], present[P, 2]) : 0;
      matrix[A, H] carried = log_rate[:, P + 1:P + H] - rep_matrix(log_rate[:, P], H);
      matrix[A, H] fresh = to_matrix(tail(shapes * theta_all, A * H), A, H)
                           - log_rate[:, P + 1:P + H]
                           + rep_matrix(cumulative_sum(tail(steps, H))', A);
      log_rate[:, P + 1:P + H] = rep_matrix(log_rate[:, P], H)
        + limited_change(carried, fresh, rep_vector(age_share * carried[:, 1], A), ends_in_shock,
                         tail(gap, H), limits);
      if (G > 0) {                     // the limits hold for an area's whole change
        matrix[S, H] shared_carried = rep_matrix(age_share * carried, S);
        matrix[S, H] shared_fresh = rep_matrix(age_share * fresh, S);
        matrix[S, H] start = rep_matrix(area_period[:, P], H);
        matrix[S, G_new] area_new = to_matrix(
          normal_rng(rep_vector(0, S * G_new), future_scale * sigma[9]), S, G_new);
        matrix[S, H] area_carried = shared_carried + area_period[:, P + 1:P + H] - start;
        matrix[S, H] area_fresh
          = shared_fresh + area_new * area_by_period[P + 1:P + H, G + 1:G + G_new]';
        area_period[:, P + 1:P + H] = start
          + limited_change(area_carried, area_fresh, area_carried[:, 1], ends_in_shock,
                           tail(gap, H), limits)
          - limited_change(shared_carried, shared_fresh, shared_carried[:, 1], ends_in_shock,
                           tail(gap, H), limits);
      }
    }
    vector[P + H] level = cumulative_sum(append_row(head(steps, P), rep_vector(0, H)));
    if (L > 0) {
      level += after_known_step * known_step;
    }
    log_rate += rep_matrix((level + shock)', A);

    matrix[S, A * (P + H)] rate = exp(fmin(rep_matrix(u, A * (P + H)) + area_period[:, p]
                                           + area_age[:, a]
                                           + rep_matrix(to_row_vector(log_rate), S), 20));
    matrix[S * A, P + H] expected = to_matrix(person_years .* rate, S * A, P + H);
    for (q in 1:Q) {
      predicted_total[q] = total_rng(expected[:, with_population[q]], sigma[11]);
    }
    if (pointwise) {
      log_lik = pointwise_log_lik(to_vector(deaths), to_vector(exposure .* rate[:, 1:N]),
                                  sigma[11]);
      deaths_rep = counts_rng(to_vector(expected[:, 1:P]), sigma[11]);
    }
  }
}
