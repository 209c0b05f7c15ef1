// The five models of Raifu and Arbyn: log rate = alpha[age] + beta[period] + gamma[cohort], with
// exchangeable effects. One period and one cohort are fixed at zero, which leaves the linear trend
// to the priors.
functions {
  #include functions/priors.stan
  #include functions/counts.stan
  #include functions/reference.stan
}
data {
  int<lower=2> A, P;                   // age groups, periods
  vector<lower=0>[A * P] deaths;       // corrected, so not whole numbers
  vector<lower=0>[A * P] person_years; // 0 where the deaths are missing
  array[A * P] int<lower=1, upper=A> age;
  array[A * P] int<lower=1, upper=P> period;
  array[A * P] int<lower=1, upper=A + P - 1> cohort;
  int<lower=0, upper=1> has_drift, has_period, has_cohort;
  int<lower=1, upper=P> reference_period;
  int<lower=1, upper=A + P - 1> reference_cohort;
  vector[3] prior_sigma;
  int<lower=0, upper=1> pointwise;     // whether to generate log_lik and deaths_rep
}
transformed data {
  int C = A + P - 1;
  int K = 1 + has_period + has_cohort;
  vector[A] crude = crude_log_rates(deaths, person_years, age, A);
}
parameters {
  vector<offset=crude>[A] alpha;
  vector[has_drift] drift;
  vector[has_period * (P - 1)] free_beta;
  vector[has_cohort * (C - 1)] free_gamma;
  vector<lower=0>[K] sigma;            // of alpha, then of beta and gamma if the model has them
}
transformed parameters {
  vector[P] beta = sum(drift) * (linspaced_vector(P, 1, P) - reference_period);
  vector[C] gamma = rep_vector(0, C);
  if (has_period) {
    beta = with_reference(free_beta, reference_period);
  }
  if (has_cohort) {
    gamma = with_reference(free_gamma, reference_cohort);
  }
  vector[A * P] log_rate = alpha[age] + beta[period] + gamma[cohort];
}
model {
  alpha ~ normal(0, sigma[1]);
  drift ~ normal(0, 30);               // vague; the paper gives no prior for it
  if (has_period) {
    free_beta ~ normal(0, sigma[2]);
  }
  if (has_cohort) {
    free_gamma ~ normal(0, sigma[K]);
  }
  for (k in 1:K) {
    sigma[k] ~ sd_prior(prior_sigma);
  }
  deaths ~ poisson_counts(person_years, log_rate);
}
generated quantities {
  vector[pointwise * A * P] log_lik, deaths_rep;
  if (pointwise) {
    log_lik = pointwise_log_lik(deaths, person_years .* exp(log_rate), 0);
    deaths_rep = counts_rng(person_years .* exp(log_rate), 0);
  }
}
