// The age-period-cohort model of a cause that is seen only as part of a group of causes.
// Its share of the group is estimated from a template's well-certified years, so the uncertainty
// of the reallocation reaches the rates and the effects.
functions {
  #include functions/priors.stan
  #include functions/counts.stan
  #include functions/reference.stan
}
data {
  int<lower=2> A, P;                        // age groups, periods
  vector<lower=0>[A * P] group_deaths;      // the country's, from all causes in the group
  vector<lower=0>[A * P] person_years;
  vector<lower=0>[A * P] template_target;   // the template's, in its years under Rule 1
  vector<lower=0>[A * P] template_other;
  array[A * P] int<lower=1, upper=A> age;
  array[A * P] int<lower=1, upper=P> period;
  array[A * P] int<lower=1, upper=A + P - 1> cohort;
  int<lower=1, upper=A + P - 1> reference_cohort;
  vector[3] prior_sigma;
  int<lower=0, upper=1> pointwise;          // whether to generate log_lik and deaths_rep
}
transformed data {
  int C = A + P - 1;
  real crude_share = (sum(template_target) + 0.5) / (sum(template_target + template_other) + 1);
  vector[A] crude = crude_log_rates(crude_share * group_deaths, person_years, age, A);
}
parameters {
  // Moving a linear trend from the cohorts to the periods leaves the likelihood unchanged. The
  // sampler mixes better with that trend as one parameter, and the rest of each effect as others.
  real trend;
  vector<offset=crude>[A] rest_alpha;
  vector[P - 2] rest_beta;
  vector[C - 1] rest_gamma;
  real<lower=0> sigma_alpha, sigma_beta, sigma_gamma;

  vector[A] share_by_age;                   // the template's logit: a walk over ages,
  vector[P - 1] period_steps;               // a walk over periods,
  vector[C - 1] cohort_steps;               // a walk over cohorts,
  vector[A * P] cell_noise;                 // and each cell's own departure
  vector<lower=0>[4] share_sd;              // the SDs of those four
}
transformed parameters {
  vector[A] alpha = rest_alpha + trend * (A + 1 - linspaced_vector(A, 1, A) - reference_cohort);
  vector[P] beta = append_row(append_row(0, rest_beta), 0) + trend * linspaced_vector(P, 0, P - 1);
  vector[C] gamma = with_reference(rest_gamma, reference_cohort)
                    - trend * (linspaced_vector(C, 1, C) - reference_cohort);
  vector[A * P] log_rate = alpha[age] + beta[period] + gamma[cohort];
  vector[A * P] template_logit;
  {
    vector[P] by_period = append_row(0, cumulative_sum(share_sd[2] * period_steps));
    vector[C] by_cohort = append_row(0, cumulative_sum(share_sd[3] * cohort_steps));
    template_logit = share_by_age[age] + (by_period[period] - mean(by_period))
                     + (by_cohort[cohort] - mean(by_cohort)) + share_sd[4] * cell_noise;
  }
  vector[A * P] share = inv_logit(template_logit);
}
model {
  alpha ~ normal(0, sigma_alpha);
  beta[2:P] ~ normal(0, sigma_beta);
  without_reference(gamma, reference_cohort) ~ normal(0, sigma_gamma);
  sigma_alpha ~ sd_prior(prior_sigma);
  sigma_beta ~ sd_prior(prior_sigma);
  sigma_gamma ~ sd_prior(prior_sigma);

  share_by_age[1] ~ normal(0, 3);
  share_by_age[2:A] - share_by_age[1:(A - 1)] ~ normal(0, share_sd[1]);
  period_steps ~ std_normal();
  cohort_steps ~ std_normal();
  cell_noise ~ std_normal();
  share_sd ~ normal(0, 0.5);

  // Binomial, for the template's well-defined deaths
  target += dot_product(template_target, template_logit)
            - dot_product(template_target + template_other, log1p_exp(template_logit));
  // The group's rate is the cause's rate over its share.
  group_deaths ~ poisson_counts(person_years, log_rate - log(share));
}
generated quantities {
  vector[3] sigma = [sigma_alpha, sigma_beta, sigma_gamma]';
  vector[pointwise * A * P] log_lik, deaths_rep;  // of the group's deaths
  if (pointwise) {
    log_lik = pointwise_log_lik(group_deaths, person_years .* exp(log_rate) ./ share, 0);
    deaths_rep = counts_rng(person_years .* exp(log_rate) ./ share, 0);
  }
}
