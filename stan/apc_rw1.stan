// The age-period-cohort model with first-order walks over periods and cohorts, for one area.
//   log rate = alpha[a] + beta[p] + gamma[c]
// Age groups have one width, and so have periods. apc.stan is the general, tuned version.
functions {
  // The walk that has these first differences, with its mean removed
  vector walk(vector steps) {
    vector[rows(steps) + 1] effect = append_row(0, cumulative_sum(steps));
    return effect - mean(effect);
  }
  // The walk with more steps. Each is as likely to go up as down.
  vector continue_rng(vector past, int more, real sigma) {
    vector[rows(past) + more] effect = append_row(past, rep_vector(0, more));
    for (k in (rows(past) + 1):rows(effect)) {
      effect[k] = normal_rng(effect[k - 1], sigma);
    }
    return effect;
  }
}
data {
  int<lower=3> A, P, C;                    // age groups, periods with deaths, and their cohorts
  int<lower=0> H, C_new;                   // periods to project, and their new cohorts
  array[A, P + H] int<lower=1> cohort;     // of each cell, from the oldest
  matrix<lower=0>[A, P + H] person_years;  // 0 where they are unknown
  int<lower=1> N;                          // observed cells
  array[N] int<lower=0> a, p, deaths;      // each one's age group, period and count
  real<lower=0> rate_alpha, rate_beta, rate_gamma, rate_epsilon;  // of the sigmas' priors
}
transformed data {
  array[N] int c;
  vector[N] log_n;
  for (i in 1:N) {
    c[i] = cohort[a[i], p[i]];
    log_n[i] = log(person_years[a[i], p[i]]);
  }
  real crude = log(sum(deaths) / sum(exp(log_n)));
}
parameters {
  // Offsets and multipliers help the sampler. They leave the model as it is.
  real<lower=0> sigma_alpha, sigma_beta, sigma_gamma;
  real<lower=1e-4> sigma_epsilon;          // nearer to 0, the likelihood's gradient is inexact
  vector<offset=crude, multiplier=0.1>[A] alpha;  // its level and its slope have flat priors
  vector<multiplier=sigma_beta>[P - 1] beta_steps;
  vector<multiplier=sigma_gamma>[C - 1] gamma_steps;
}
transformed parameters {
  vector[P] beta = walk(beta_steps);
  vector[C] gamma = walk(gamma_steps);
}
model {
  vector[N] log_mean = log_n + alpha[a] + beta[p] + gamma[c];
  deaths ~ neg_binomial_2_log(log_mean, inv_square(sigma_epsilon));
  alpha[3:A] - 2 * alpha[2:(A - 1)] + alpha[1:(A - 2)] ~ normal(0, sigma_alpha);
  beta_steps ~ normal(0, sigma_beta);
  gamma_steps ~ normal(0, sigma_gamma);
  sigma_alpha ~ exponential(rate_alpha);
  sigma_beta ~ exponential(rate_beta);
  sigma_gamma ~ exponential(rate_gamma);
  sigma_epsilon ~ exponential(rate_epsilon);
}
generated quantities {
  vector[P + H] period_effect = continue_rng(beta, H, sigma_beta);
  vector[C + C_new] gamma_all = continue_rng(gamma, C_new, sigma_gamma);
  matrix[A, P + H] log_rate;
  vector[P + H] predicted_total;           // deaths at all ages
  for (j in 1:(P + H)) {
    log_rate[:, j] = alpha + period_effect[j] + gamma_all[cohort[:, j]];
    vector[A] mu = person_years[:, j] .* exp(log_rate[:, j]);
    mu = fmin(fmax(mu, 1e-9), 1e7);        // the range that the generator can take
    predicted_total[j] = sum(to_vector(neg_binomial_2_rng(mu, inv_square(sigma_epsilon))));
  }
}
