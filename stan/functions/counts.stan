// Counts of deaths. They need not be whole, since corrected and rescaled counts are not.
// A cell with no exposure and no count adds nothing, which is how a missing cell is passed.

/** Poisson counts with mean exposure * exp(log_rate), less a constant. */
real poisson_counts_lpdf(vector counts, vector exposure, vector log_rate) {
  return dot_product(counts, log_rate) - dot_product(exposure, exp(log_rate));
}

/** The same for a table whose log rate is by_row[i] + by_column[j]. Only its margins matter. */
real poisson_table_lpdf(matrix counts, matrix exposure, vector by_row, vector by_column) {
  return dot_product(counts * rep_vector(1, cols(counts)), by_row)
         + dot_product(rep_row_vector(1, rows(counts)) * counts, by_column)
         - dot_product(exp(by_row), exposure * exp(by_column));
}

/** How many different values there are. */
int distinct(vector counts) {
  vector[rows(counts)] sorted = sort_asc(counts);
  int number = 1;
  for (i in 2:rows(counts)) {
    if (sorted[i] > sorted[i - 1]) {
      number += 1;
    }
  }
  return number;
}

/** A row for each different value: the value, and how often it occurs. */
matrix tally(vector counts) {
  vector[rows(counts)] sorted = sort_asc(counts);
  matrix[distinct(counts), 2] table = rep_matrix(0, distinct(counts), 2);
  int k = 1;
  for (i in 1:rows(counts)) {
    if (sorted[i] > sorted[max(i - 1, 1)]) {
      k += 1;
    }
    table[k, 1] = sorted[i];
    table[k, 2] += 1;
  }
  return table;
}

/**
 * Poisson counts whose means are each multiplied by a gamma variable of mean 1 and standard
 * deviation sigma, integrated out: the negative binomial, less a constant. Its costly term
 * depends on the count alone, so it is taken once for each row of `tallied`, the counts' tally.
 */
real overdispersed_counts_lpdf(vector counts, vector exposure, vector log_rate, real sigma,
                               matrix tallied) {
  real shape = inv_square(sigma);
  vector[rows(tallied)] value = col(tallied, 1);
  return dot_product(counts, log_rate) - sum(counts) * log(shape)
         - dot_product(counts + shape, log1p(exposure .* exp(log_rate) / shape))
         - dot_product(col(tallied, 2), log(value + shape) + lbeta(value + 1, shape));
}

/**
 * A count that is only known to lie between two bounds has the summed probability of the counts
 * between them. This is the log of that sum over its first term, so it is added to the likelihood
 * of `at_least`. Each term follows from the one before; sigma = 0 is Poisson. The terms are
 * divided by a power of 1 + q, so that they cannot overflow.
 */
real up_to_bound(vector expected, real sigma, vector at_least, vector at_most,
                 int widest_interval) {
  int M = rows(expected);
  vector[M] q = expected ./ (1 + square(sigma) * expected);
  vector[M] share = q ./ (1 + q);
  vector[M] term = rep_vector(1, M);
  vector[M] total = rep_vector(1, M);
  for (j in 1:widest_interval) {
    vector[M] count = at_least + j;
    vector[M] within = fmin(fmax(at_most - count + 1, 0), 1);
    term = term .* share .* (1 + square(sigma) * (count - 1)) .* (within ./ count);
    total = total .* (1 - within .* share) + term;
  }
  return sum(log(total)) + dot_product(at_most - at_least, log1p(q));
}

/** Each count's log probability, constants included. With sigma = 0 the counts are Poisson. */
vector pointwise_log_lik(vector counts, vector expected, real sigma) {
  vector[rows(counts)] mu = expected + 1e-300;  // so that 0 * log(0) is 0
  if (sigma == 0) {
    return counts .* log(mu) - mu - lgamma(counts + 1);
  }
  real shape = inv_square(sigma);
  return counts .* log(mu / shape) - (counts + shape) .* log1p(mu / shape)
         - log(counts + shape) - lbeta(counts + 1, shape);
}

/** New counts. Past 1e9, where Stan's Poisson generator stops, chance is too small to matter. */
vector counts_rng(vector expected, real sigma) {
  vector[rows(expected)] mu = expected;
  if (sigma > 0) {
    mu .*= to_vector(gamma_rng(rep_vector(inv_square(sigma), rows(mu)), inv_square(sigma)));
  }
  return to_vector(poisson_rng(fmin(mu, 1e9) + 1e-300)) + fmax(mu - 1e9, 0);
}

/** The sum of such counts. A sum of Poisson counts is Poisson, so one draw does for all. */
real total_rng(vector expected, real sigma) {
  real mu = sum(expected);
  if (sigma > 0) {
    vector[rows(expected)] shape = rep_vector(inv_square(sigma), rows(expected));
    mu = dot_product(expected, to_vector(gamma_rng(shape, inv_square(sigma))));
  }
  return counts_rng([mu]', 0)[1];
}
