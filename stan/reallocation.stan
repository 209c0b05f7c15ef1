// The age-period-cohort model of a cause that is seen only as part of a group of causes.
// Its share of the group is estimated from a template's well-certified years, so the uncertainty
// of the reallocation reaches the rates and the effects.
functions {
  #include functions/counts.stan
  #include functions/free_trend.stan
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
  vector[3] prior_sigma;                    // [2, shape, rate], of each precision's Gamma prior
  int<lower=0, upper=1> pointwise;          // whether to generate log_lik and deaths_rep
}
transformed data {
  int C = A + P - 1;
  vector[A + P + C] direction = trend_direction(A, P, 1, reference_cohort);
  vector[40] few_trends = cauchy_points(40);
  vector[400] many_trends = cauchy_points(400);

  // A rough fit, about which the sampler moves. It does not change the model.
  vector[A * P] crude = log((group_deaths + 0.5) ./ (person_years + 1e-9));
  vector[A * P] information = (group_deaths + 0.5) .* person_years ./ (person_years + 1e-9);
  matrix[A * P, A + P + C] design = apc_design(age, period, cohort, A, P);
  matrix[A + P + C, A + P + C - 3] shapes
    = effect_shapes(design, information, A, P, 1, reference_cohort);
  matrix[A + P + C - 3, A * P] regression = diag_post_multiply((design * shapes)', information);
}
parameters {
  vector[A + P + C - 3] raw;                // the effects, on the sampler's scale

  vector[A] share_by_age;                   // the template's logit: a walk over ages,
  vector[P - 1] period_steps;               // a walk over periods,
  vector[C - 1] cohort_steps;               // a walk over cohorts,
  vector[A * P] cell_noise;                 // and each cell's own departure
  vector<lower=0>[4] share_sd;              // the SDs of those four
}
transformed parameters {
  vector[A * P] template_logit;
  {
    vector[P] by_period = append_row(0, cumulative_sum(share_sd[2] * period_steps));
    vector[C] by_cohort = append_row(0, cumulative_sum(share_sd[3] * cohort_steps));
    template_logit = share_by_age[age] + (by_period[period] - mean(by_period))
                     + (by_cohort[cohort] - mean(by_cohort)) + share_sd[4] * cell_noise;
  }
  vector[A * P] share = inv_logit(template_logit);
  // The effects of age, period and cohort, with their linear trend held fixed
  vector[A + P + C] effects = shapes * (regression * (crude + log(share)) + raw);
  vector[A * P] log_rate
    = head(effects, A)[age] + segment(effects, A + 1, P)[period] + tail(effects, C)[cohort];
}
model {
  effects ~ any_trend(direction, A, P, prior_sigma, few_trends);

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
  real trend = trend_rng(effects, direction, A, P, prior_sigma, many_trends);
  vector[A] alpha = head(effects + trend * direction, A);
  vector[P] beta = segment(effects + trend * direction, A + 1, P);
  vector[C] gamma = tail(effects + trend * direction, C);
  vector[3] sigma = [sd_rng(alpha, A, prior_sigma), sd_rng(beta, P - 1, prior_sigma),
                     sd_rng(gamma, C - 1, prior_sigma)]';
  vector[pointwise * A * P] log_lik, deaths_rep;  // of the group's deaths
  if (pointwise) {
    log_lik = pointwise_log_lik(group_deaths, person_years .* exp(log_rate) ./ share, 0);
    deaths_rep = counts_rng(person_years .* exp(log_rate) ./ share, 0);
  }
}
