// Exchangeable effects of age, period and cohort, with the linear trend integrated out.
//
// A straight line can move from the cohort effects to the period effects without changing any rate.
// The priors then often have two peaks: one where the period effects are flat, and one where the
// cohort effects are. NUTS cannot cross between them. So it samples effects whose trend is held
// fixed, under a prior that is summed over all trends, and each draw gets its trend afterwards.
// The posterior is the same. `effects` holds those of age, then of period, then of cohort.

/** The change of the effects that leaves every rate, and both reference levels, as they are. */
vector trend_direction(int A, int P, int reference_period, int reference_cohort) {
  int C = A + P - 1;
  return append_row(append_row(A + reference_period - reference_cohort - linspaced_vector(A, 1, A),
                               linspaced_vector(P, 1, P) - reference_period),
                    reference_cohort - linspaced_vector(C, 1, C));
}

/** The matrix that turns the effects into each cell's log rate. */
matrix apc_design(array[] int age, array[] int period, array[] int cohort, int A, int P) {
  matrix[A * P, 2 * (A + P) - 1] design = rep_matrix(0, A * P, 2 * (A + P) - 1);
  for (i in 1:(A * P)) {
    design[i, age[i]] = 1;
    design[i, A + period[i]] = 1;
    design[i, A + P + cohort[i]] = 1;
  }
  return design;
}

/**
 * Shapes of the effects, as columns, that the data determine independently and equally well.
 * All are zero at the reference levels, and at one more period, which holds the trend fixed.
 */
matrix effect_shapes(matrix design, vector information, int A, int P, int reference_period,
                     int reference_cohort) {
  int n = cols(design);
  int held_period = reference_period == P ? 1 : P;
  matrix[n, n - 3] free = rep_matrix(0, n, n - 3);
  int column = 0;
  for (i in 1:n) {
    if (i != A + reference_period && i != A + held_period && i != A + P + reference_cohort) {
      column += 1;
      free[i, column] = 1;
    }
  }
  vector[n - 3] rough_prior = append_row(rep_vector(0.01, A), rep_vector(1, n - 3 - A));
  matrix[n - 3, n - 3] precision
    = crossprod(diag_pre_multiply(sqrt(information), design * free)) + diag_matrix(rough_prior);
  return free * inverse(cholesky_decompose(precision))';
}

/**
 * One factor's prior as a function of the trend t, with its Gamma precision integrated out:
 * (1 + ((t - centre) / width)^2)^-power. Returns the centre, width, power and log height.
 */
vector trend_prior(vector effect, vector direction, int free_levels, vector gamma_prior) {
  real centre = -dot_product(effect, direction) / dot_self(direction);
  real least = dot_self(effect + centre * direction) + 2 * gamma_prior[3];
  real power = gamma_prior[2] + free_levels / 2.0;
  return [centre, sqrt(least / dot_self(direction)), power, -power * log(least)]';
}

/** The log of that prior at each trend. */
vector log_trend_prior(vector trends, vector prior) {
  return prior[4] - prior[3] * log1p(square((trends - prior[1]) / prior[2]));
}

/** The points of the quadrature about one peak: n quantiles of a standard Cauchy distribution. */
vector cauchy_points(int n) {
  return tan(pi() * ((linspaced_vector(n, 1, n) - 0.5) / n - 0.5));
}

/** Trends about both peaks, in the first column, and their log weights in the second. */
matrix weighted_trends(vector effects, vector direction, int A, int P, vector gamma_prior,
                       vector points) {
  int C = A + P - 1;
  vector[4] age = trend_prior(head(effects, A), head(direction, A), A, gamma_prior);
  vector[4] period
    = trend_prior(segment(effects, A + 1, P), segment(direction, A + 1, P), P - 1, gamma_prior);
  vector[4] cohort = trend_prior(tail(effects, C), tail(direction, C), C - 1, gamma_prior);
  vector[2 * rows(points)] trends
    = append_row(period[1] + period[2] * points, cohort[1] + cohort[2] * points);
  vector[2 * rows(points)] crowding
    = period[2] ./ (square(period[2]) + square(trends - period[1]))
      + cohort[2] ./ (square(cohort[2]) + square(trends - cohort[1]));
  return append_col(trends, log_trend_prior(trends, age) + log_trend_prior(trends, period)
                            + log_trend_prior(trends, cohort) - log(crowding));
}

/** The effects' log prior, summed over the trends, less a constant. */
real any_trend_lpdf(vector effects, vector direction, int A, int P, vector gamma_prior,
                    vector points) {
  return log_sum_exp(weighted_trends(effects, direction, A, P, gamma_prior, points)[:, 2]);
}

/** A draw of the trend, given the rest of the effects. */
real trend_rng(vector effects, vector direction, int A, int P, vector gamma_prior, vector points) {
  matrix[2 * rows(points), 2] trends
    = weighted_trends(effects, direction, A, P, gamma_prior, points);
  // `reached` turns from 0 to 1 at the chosen trend. stanli is slow with a random index.
  vector[2 * rows(points)] reached = ceil(cumulative_sum(softmax(trends[:, 2])) - uniform_rng(0, 1));
  return dot_product(trends[:, 1], reached - append_row(0, head(reached, 2 * rows(points) - 1)));
}

/** A draw of a factor's SD, given its effects. */
real sd_rng(vector effect, int free_levels, vector gamma_prior) {
  return inv_sqrt(gamma_rng(gamma_prior[2] + free_levels / 2.0,
                            gamma_prior[3] + dot_self(effect) / 2));
}
