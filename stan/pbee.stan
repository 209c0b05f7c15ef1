// Individual outcomes in a sample, and the deaths of each population's unsampled remainder.
// A person in population k dies with probability h[k] * exp(gamma_0 + z * beta).
functions {
  #include functions/survey.stan
  #include functions/walks.stan
  #include functions/noncentring.stan
}
data {
  int<lower=1> N, P;                   // sampled people, covariates
  int<lower=2> K;                      // populations
  matrix[N, P] z;                      // standardised covariates, in order of population
  array[N] int<lower=0, upper=1> outcome;
  array[K] int<lower=1> sampled;       // the size of each sample
  vector<lower=0>[K] other_people, other_deaths;  // outside the sample
  vector<lower=0>[N] weight;           // of each outcome: 1 without weights, 0 if not recorded
  vector<lower=0>[N] other_weight;     // how far each person stands for those outside the sample
  array[K] int<lower=0> unsampled;     // other_people, rounded, for replicated counts
  int<lower=0, upper=1> pointwise;     // whether to generate log_lik and deaths_rep
}
transformed data {
  array[N] int population = population_of(sampled);
  array[K] int last = cumulative_sum(sampled);  // where each sample ends
  vector[K] m = to_vector(sampled);
  vector[K] m_effective = m ./ sample_means(square(other_weight), last, m);
  int is_weighted = min(weight) != 1 || max(weight) != 1;

  // Rough estimates and their precision. They help the sampler, and do not change the model.
  matrix[K, P] z_mean;
  for (j in 1:P) {
    z_mean[:, j] = sample_means(z[:, j], last, m);
  }
  matrix[P, P] within = crossprod(z - z_mean[population]) / N;
  vector[K] all_deaths = other_deaths + m .* sample_means(to_vector(outcome), last, m) + 0.5;
  vector[K] crude = log(all_deaths ./ (other_people + m));
  vector[K] information = inv(inv(all_deaths) + 0.1 ./ m);
}
parameters {
  real<offset=mean(crude), multiplier=0.05> mean_level;  // log mean risk if z averages zero
  vector<multiplier=0.05>[P] beta;
  real<lower=0> sigma;                 // SD of the frailties
  vector[K] h_raw;                     // the log frailties, on the sampler's scale
}
transformed parameters {
  real gamma_0 = mean_level - dot_product(beta, within * beta) / 2;
  vector[K] log_h = shrunk(h_raw, sigma, information, crude - mean_level - z_mean * beta);
}
model {
  vector[N] ratio = exp(z * beta);
  vector[N] p = capped(exp(gamma_0 + log_h)[population] .* ratio);
  // The remainder's log mean rate ratio, and the variance of that.
  matrix[K, 2] others = weighted_mean_ratio(ratio, other_weight, last, m, m_effective);

  gamma_0 ~ normal(-3, 5);
  beta ~ normal(0, 2);
  sigma ~ exponential(2);
  target += gamma_lpdf(exp(log_h) | inv_square(sigma), inv_square(sigma));
  target += sum(log_h) + shrunk_stretch(sigma, information);  // Jacobians

  if (is_weighted) {
    target += dot_product(weight, log(abs(1 - to_vector(outcome) - p)));
  } else {
    outcome ~ bernoulli(p);
  }
  target += sum(remainder_log_lik(other_deaths, other_people,
                                  capped(exp(gamma_0 + log_h + others[:, 1])), others[:, 2]));
}
generated quantities {
  vector[pointwise * (N + K)] log_lik, deaths_rep;  // the sampled people, then the remainders
  if (pointwise) {
    vector[N] ratio = exp(z * beta);
    vector[N] p = capped(exp(gamma_0 + log_h)[population] .* ratio);
    matrix[K, 2] others = weighted_mean_ratio(ratio, other_weight, last, m, m_effective);
    vector[K] risk = capped(exp(gamma_0 + log_h + others[:, 1]));
    vector[K] a = inv(others[:, 2]);
    log_lik = append_row(log(abs(1 - to_vector(outcome) - p)),
                         remainder_log_lik(other_deaths, other_people, risk, others[:, 2])
                         - lbeta(other_deaths + 1, other_people - other_deaths + 1)
                         - log1p(other_people));
    array[K] real true_risk = beta_rng(a, a .* (1 - risk) ./ risk);
    deaths_rep = to_vector(append_array(bernoulli_rng(p), binomial_rng(unsampled, true_risk)));
  }
}
