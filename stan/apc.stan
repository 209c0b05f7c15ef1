// Age-period-cohort models. In area s, age group a and period p, with birth cohort c,
//   log rate = alpha[a] + delta * t[p] + beta[p] + gamma[c] + u[s].
functions {
  #include functions/priors.stan
  #include functions/counts.stan
  #include functions/walks.stan
  #include functions/noncentring.stan
  #include functions/areas.stan
  #include functions/cohorts.stan
}
data {
  int<lower=1> S, A;                   // areas, age groups
  int<lower=1> P, C;                   // periods with deaths, and their cohorts
  int<lower=0> H, C_new;               // the horizon: periods to project, and their new cohorts
  vector[A] age;                       // midpoints, in widths of an age group
  vector[P + H] period;                // midpoints, in widths of a period
  real<lower=0> period_years, cohort_years;  // those widths

  // A column for each cell: all the ages of the first period, then of the second, and so on
  matrix<lower=0>[S, A * P] deaths;
  matrix<lower=0, upper=1>[S, A * P] observed;   // 0 where the deaths are missing or censored
  matrix<lower=0>[S, A * (P + H)] person_years;  // 0 where they are unknown
  array[A * (P + H)] int<lower=1> c;             // the cell's cohort
  // 0 unless the cell lies between its cohort and the next, as with uneven age groups
  vector<lower=0, upper=1>[A * (P + H)] next_cohort_weight;
  int<lower=0> M;                      // censored counts
  int<lower=0> widest_interval;        // the most that their bounds differ
  array[M] int<lower=1> censored_cell; // their places in to_vector(deaths)
  vector<lower=0>[M] censored_exposure, at_least, at_most;
  int<lower=0> Q;
  array[Q] int<lower=1, upper=P + H> with_population;  // the periods that get a predicted total

  int<lower=0, upper=2> period_order, cohort_order;    // 1 for RW1, 2 for RW2, 0 for no effect
  int<lower=0, upper=1> smooth_age, has_drift, has_areas, overdispersed;
  int<lower=0, upper=2> I, interaction_order;          // walks through all the cells
  real<lower=0, upper=1> damping;      // the share of a trend that lasts from year to year
  vector[2] prior_level;               // mean and SD
  real<lower=0> prior_slope;           // SD of the drift, and of the slope over age
  vector[3] prior_alpha, prior_beta, prior_gamma, prior_u, prior_eta, prior_epsilon;
  int<lower=0, upper=1> pointwise;     // whether to generate log_lik and deaths_rep
}
transformed data {
  int N = A * P;
  array[N] int a, p;                   // each cell's age group and period,
  array[N] int walk_position;          // and its place in an interaction's walk
  for (i in 1:N) {
    a[i] = (i - 1) % A + 1;
    p[i] = (i - 1) %/% A + 1;
    walk_position[i] = (a[i] - 1) * P + p[i];
  }
  vector[P + H] t = period_years * (period - mean(period[1:P]));
  vector[C + C_new] birth = linspaced_vector(C + C_new, 1, C + C_new);
  vector[N] cell = linspaced_vector(N, 1, N);
  matrix[S, N] exposure = person_years[:, 1:N] .* observed;
  matrix[distinct(to_vector(deaths)), 2] deaths_tally = tally(to_vector(deaths));
  matrix[distinct(at_least), 2] at_least_tally = tally(at_least);

  // How much the counts say about each effect. This sets the sampler's scales, not the model.
  vector[S * N] filled_deaths = to_vector(deaths);
  filled_deaths[censored_cell] = (at_least + at_most) / 2;
  matrix[S, N] information = information_of(to_matrix(filled_deaths, S, N), overdispersed);
  vector[N] cell_information = information' * rep_vector(1, S);
  vector[S] area_information = information * rep_vector(1, N);
  real typical_error = inv_sqrt(sum(cell_information));
  real crude_log_rate = log((sum(deaths) + 0.5) / sum(exposure));
  matrix[A + 1, step_count(A, 2)] alpha_guide = walk_guide(age, 2, pooled(cell_information, a, A));
  matrix[P + 1, step_count(P, period_order)] beta_guide
    = walk_guide(period[1:P], period_order, pooled(cell_information, p, P));
  matrix[C + 1, step_count(C, cohort_order)] gamma_guide
    = walk_guide(birth[1:C], cohort_order, pooled(cell_information, c, C));
  matrix[N + 1, step_count(N, interaction_order)] eta_guide
    = walk_guide(cell, interaction_order, pooled(cell_information, walk_position, N));
}
parameters {
  real<offset=crude_log_rate, multiplier=typical_error> level;  // the mean of alpha,
  vector<multiplier=typical_error>[A > 1] age_slope;            // and its slope
  vector<multiplier=typical_error / period_years>[has_drift] delta;
  vector[cols(alpha_guide)] alpha_raw;
  vector[cols(beta_guide)] beta_raw;
  vector[cols(gamma_guide)] gamma_raw;
  vector[has_areas * (S - 1)] u_raw;
  array[I] vector[cols(eta_guide)] eta_raw;
  real<lower=0> sigma_alpha, sigma_beta, sigma_gamma, sigma_u, sigma_epsilon;
  vector<lower=0>[I] sigma_eta;
}
transformed parameters {
  real age_sd = smooth_age ? sigma_alpha : 100;  // 100 leaves each age group free
  vector[A] alpha = level + sum(age_slope) * (age - mean(age))
                    + walk(alpha_raw, age_sd, alpha_guide);
  vector[P] beta = walk(beta_raw, sigma_beta, beta_guide);
  vector[C] gamma = walk(gamma_raw, sigma_gamma, gamma_guide);
  vector[S] u = levels(u_raw, sigma_u, area_information);
  array[I] vector[N] eta;
  for (i in 1:I) {
    eta[i] = walk(eta_raw[i], sigma_eta[i], eta_guide);
  }
}
model {
  vector[N] surface = alpha[a] + (sum(delta) * t[1:P] + beta)[p]
                      + cohort_effect(gamma, c[1:N], next_cohort_weight[1:N]);

  level ~ normal(prior_level[1], prior_level[2]);
  age_slope ~ normal(0, prior_slope);
  delta ~ normal(0, prior_slope);
  alpha ~ random_walk(age, 2, age_sd);
  beta ~ random_walk(period[1:P], period_order, sigma_beta);
  gamma ~ random_walk(birth[1:C], cohort_order, sigma_gamma);
  if (has_areas) {
    u ~ exchangeable_areas(sigma_u);
    target += levels_stretch(sigma_u, area_information);
  }
  for (i in 1:I) {
    eta[i] ~ random_walk(cell, interaction_order, sigma_eta[i]);
    sigma_eta[i] ~ sd_prior(prior_eta);
    target += walk_stretch(sigma_eta[i], eta_guide);
    surface += eta[i][walk_position];
  }
  // Priors are stated for the effects, not the raw numbers, so add their log Jacobians.
  target += walk_stretch(age_sd, alpha_guide) + walk_stretch(sigma_beta, beta_guide)
            + walk_stretch(sigma_gamma, gamma_guide);

  sigma_alpha ~ sd_prior(prior_alpha);
  sigma_beta ~ sd_prior(prior_beta);
  sigma_gamma ~ sd_prior(prior_gamma);
  sigma_u ~ sd_prior(prior_u);
  sigma_epsilon ~ sd_prior(prior_epsilon);

  if (overdispersed) {
    vector[S * N] log_rate = to_vector(rep_matrix(u, N) + rep_matrix(surface', S));
    to_vector(deaths) ~ overdispersed_counts(to_vector(exposure), log_rate, sigma_epsilon,
                                             deaths_tally);
  } else {
    deaths ~ poisson_table(exposure, u, surface);
  }
  if (M > 0) {
    vector[M] log_rate = to_vector(rep_matrix(u, N) + rep_matrix(surface', S))[censored_cell];
    if (overdispersed) {
      at_least ~ overdispersed_counts(censored_exposure, log_rate, sigma_epsilon, at_least_tally);
    } else {
      at_least ~ poisson_counts(censored_exposure, log_rate);
    }
    target += up_to_bound(censored_exposure .* exp(log_rate), overdispersed * sigma_epsilon,
                          at_least, at_most, widest_interval);
  }
}
generated quantities {
  vector[P + H] period_effect;         // drift and beta, carried forward
  vector[C + C_new] gamma_all;
  matrix[A, P + H] log_rate;           // of an area with u = 0
  vector[Q] predicted_total;           // deaths in each period that has a population
  vector[pointwise * S * N] log_lik, deaths_rep;  // in the order of to_vector(deaths)
  {
    real period_damping = damping ^ period_years;
    vector[P] drift = sum(delta) * t[1:P];
    if (period_order == 2) {
      period_effect = carry_forward_rng(drift + beta, period, 2, sigma_beta, period_damping);
    } else {
      period_effect = carry_forward_rng(drift, period, 2, 0, period_damping)
                      + carry_forward_rng(beta, period, period_order, sigma_beta, 1);
    }
    gamma_all = carry_forward_rng(gamma, birth, cohort_order, sigma_gamma, damping ^ cohort_years);
    log_rate = rep_matrix(alpha, P + H) + rep_matrix(period_effect', A)
               + to_matrix(cohort_effect(gamma_all, c, next_cohort_weight), A, P + H);
    for (i in 1:I) {
      matrix[P, A] eta_by_age = to_matrix(eta[i], P, A);
      for (j in 1:A) {                 // each age group continues its own part of the walk
        log_rate[j] += carry_forward_rng(eta_by_age[:, j], linspaced_vector(P + H, 1, P + H),
                                         interaction_order, sigma_eta[i], period_damping)';
      }
    }

    real extra_sd = overdispersed * sigma_epsilon;
    matrix[S, A * (P + H)] rate = exp(u) * exp(fmin(to_row_vector(log_rate), 20));
    matrix[S * A, P + H] expected = to_matrix(person_years .* rate, S * A, P + H);
    for (q in 1:Q) {
      predicted_total[q] = total_rng(expected[:, with_population[q]], extra_sd);
    }
    if (pointwise) {
      vector[S * N] fitted = to_vector(exposure .* rate[:, 1:N]);
      log_lik = pointwise_log_lik(to_vector(deaths), fitted, extra_sd);
      deaths_rep = counts_rng(to_vector(expected[:, 1:P]), extra_sd);
    }
  }
}
