// Any latent Gaussian model of counts, as terms.py defines it, in the coordinates of pilot.py.
// Each term lies in the eigenvectors of its penalty, where its coefficients are independent.
functions {
  /**
   * Priors of standard deviations, as a density of their logarithms.
   *
   * Each row (a, b, c) of `prior` gives the log density a * log(sd) - b * sd - c / sd^2:
   *   Gamma(shape, rate) on the precision     (-2 * shape, 0, rate)
   *   exponential(rate) on sd, the PC prior   (1, rate, 0)
   *   flat on sd                              (1, 0, 0)
   */
  real sd_prior_lpdf(vector log_sd, matrix prior) {
    return dot_product(prior[:, 1], log_sd) - dot_product(prior[:, 2], exp(log_sd))
           - dot_product(prior[:, 3], exp(-2 * log_sd));
  }

  /** Independent normal coefficients with mean zero and the given precisions. */
  real penalised_lpdf(vector coefficients, vector precision) {
    return 0.5 * (sum(log(precision)) - dot_product(precision, square(coefficients)));
  }

  /**
   * Log likelihoods of counts that need not be whole, without their constant terms.
   * A cell with no exposure and no count contributes nothing, which is how a missing cell is passed.
   */

  /** Poisson counts with mean exposure * exp(log_rate). */
  real poisson_counts(vector counts, vector exposure, vector log_rate) {
    return dot_product(counts, log_rate) - dot_product(exposure, exp(log_rate));
  }

  /**
   * The same, with each rate multiplied by its own gamma variable of mean 1 and standard
   * deviation exp(log_sd), integrated out: the negative binomial.
   */
  real overdispersed_counts(vector counts, vector exposure, vector log_rate, real log_sd) {
    real shape = exp(-2 * log_sd);
    return dot_product(counts, log_rate + 2 * log_sd)
           - dot_product(counts + shape, log1p(exposure .* exp(log_rate) / shape))
           - sum(log(counts + shape)) - sum(lbeta(counts + 1, shape));
  }

  /**
   * Coordinates in which NUTS meets a nearly standard normal posterior.
   *
   * A pilot fit gives the coefficients' mean and spread at one value of their prior precisions.
   * When a precision moves, a coefficient that the data pin down stays put, and one that they say
   * little about shrinks or stretches with its prior. Following that removes the funnel. This is a
   * change of variables, so the pilot affects the sampler's speed and not the posterior.
   */

  /** Posterior SD of each coefficient relative to the pilot's. Its log is the log Jacobian. */
  vector relative_sd(vector precision, vector pilot_precision, vector information) {
    return sqrt((information + pilot_precision) ./ (information + precision));
  }

  /** Coefficients from their offsets about the pilot's mean. */
  vector from_pilot_offsets(vector offsets, vector pilot_mean, vector sd_ratio) {
    return sd_ratio .* (sd_ratio .* pilot_mean + offsets);
  }

  /** Prior precisions. The Leroux term's graph penalty is mixed with independence. */
  vector prior_precision(vector log_sd, real mixing, matrix penalty, vector vague, vector spatial,
                         int space_sd) {
    vector[num_elements(log_sd)] weight = exp(-2 * log_sd);
    if (space_sd == 0) {
      return vague + penalty * weight;
    }
    real independent = (1 - mixing) * weight[space_sd];
    weight[space_sd] *= mixing;
    return vague + penalty * weight + independent * spatial;
  }
}
data {
  int<lower=1> S;                      // areas
  int<lower=1> C;                      // cells
  matrix<lower=0>[S, C] deaths;
  matrix<lower=0>[S, C] person_years;  // zero where the deaths are missing
  int<lower=0, upper=1> overdispersed;

  int<lower=1> P;                      // coefficients common to all areas
  matrix[C, P] basis;
  int<lower=0> R;                      // contrasts between areas
  matrix[S, R] area_basis;
  int<lower=0> L;                      // each area's own coefficients
  matrix[C, L] local_basis;

  int<lower=0> K;                      // standard deviations; overdispersion comes last
  int<lower=0> space_sd;               // which is the Leroux term's; 0 if there is none
  matrix[K, 3] prior;
  matrix<lower=0>[P + R + S * L, K] penalty;
  vector<lower=0>[P + R + S * L] vague;

  vector[K] pilot_log_sd;
  vector<lower=0>[K] pilot_spread;
  vector<lower=0>[P + R + S * L] pilot_precision;
  vector[P + R + S * L] pilot_mean;
  matrix[P + R, P + R] pilot_root;
  array[S] matrix[L, L] pilot_block_root;
  array[S] matrix[L, P + 1] pilot_block_regression;
  vector<lower=0>[P + R + S * L] information;
}
transformed data {
  int N = P + R + S * L;
  vector[N] spatial = rep_vector(0, N);
  for (r in 1:R) {
    spatial[P + r] = 1;
  }
  vector[S * C] all_deaths = to_vector(deaths');
  vector[S * C] all_person_years = to_vector(person_years');
}
parameters {
  vector[K] z_sd;
  real<lower=0, upper=1> mixing;       // uniform prior
  vector[P + R] z;
  matrix[L, S] z_local;
}
transformed parameters {
  vector[K] log_sd = pilot_log_sd + pilot_spread .* z_sd;
  vector[N] coefficients;
  {
    vector[N] precision = prior_precision(log_sd, mixing, penalty, vague, spatial, space_sd);
    vector[P + R] shared = pilot_root * z;
    vector[S] level = append_col(rep_matrix(0, S, P), area_basis) * shared;
    matrix[L, S] local_offsets;
    if (L > 0) {
      for (s in 1:S) {
        local_offsets[:, s] = pilot_block_root[s] * z_local[:, s]
                              - pilot_block_regression[s] * append_row(head(shared, P), level[s]);
      }
    }
    coefficients = from_pilot_offsets(append_row(shared, to_vector(local_offsets)), pilot_mean,
                                      relative_sd(precision, pilot_precision, information));
  }
}
model {
  vector[N] precision = prior_precision(log_sd, mixing, penalty, vague, spatial, space_sd);
  matrix[C, S] log_rate = rep_matrix(basis * head(coefficients, P), S);
  if (R > 0) {
    log_rate += rep_matrix((area_basis * segment(coefficients, P + 1, R))', C);
  }
  if (L > 0) {
    log_rate += local_basis * to_matrix(tail(coefficients, S * L), L, S);
  }

  log_sd ~ sd_prior(prior);
  coefficients ~ penalised(precision);
  target += sum(log(relative_sd(precision, pilot_precision, information)));

  if (overdispersed) {
    target += overdispersed_counts(all_deaths, all_person_years, to_vector(log_rate), log_sd[K]);
  } else {
    target += poisson_counts(all_deaths, all_person_years, to_vector(log_rate));
  }
}
