// Odd years and wrong counts. Needs counts.stan.
//
// The period effect is a level that takes a step in each period, plus a shock. Both are small and
// normal, plus any of a few large changes. Each kind of large change is present with some
// probability, and is then normal. Stan cannot sample whether it is present, and a sampler would
// stick in one of the ways to explain an odd year. So only the sum is a parameter: a filter gives
// its prior, and the level and the large changes are drawn afterwards.

/** A row for each combination of n kinds, with 1 where a kind is present. */
matrix combinations(int n) {
  int count = 1;
  for (kind in 1:n) {
    count *= 2;
  }
  matrix[count, n] is_present;
  for (row in 1:count) {
    int digits = row - 1;
    for (kind in 1:n) {
      is_present[row, kind] = digits % 2;
      digits = digits %/% 2;
    }
  }
  return is_present;
}

/**
 * Kalman filters of the level, one for each of the n combinations in the latest period. Those that
 * differ in earlier periods only are merged into one normal, which is a close approximation.
 * The matrices have a row for each period, and a column for each combination. `log_prior[t]` has a
 * row for each combination in the period before. Combination 1 has no large change.
 * Each row of the result holds n weights, n means and n variances of the level, and then the log
 * density of the effects so far, less a constant.
 */
matrix filtered_levels(vector effect, array[] matrix log_prior, matrix shock_mean,
                       matrix shock_variance, matrix step_variance) {
  int n = cols(shock_mean);
  row_vector[n] ones = rep_row_vector(1, n);
  row_vector[n] weight = one_hot_row_vector(n, 1) + 1e-100;
  row_vector[n] level = rep_row_vector(0, n);
  row_vector[n] level_variance = rep_row_vector(0, n);
  real log_density = 0;
  matrix[rows(effect), 3 * n + 1] filtered;
  for (t in 1:rows(effect)) {
    // A row for each combination in the period before, and a column for each in this one
    matrix[n, n] before = rep_matrix(level', n);
    matrix[n, n] before_variance = rep_matrix(level_variance', n) + rep_matrix(step_variance[t], n);
    matrix[n, n] error = effect[t] - before - rep_matrix(shock_mean[t], n);
    matrix[n, n] error_variance = before_variance + rep_matrix(shock_variance[t], n);
    matrix[n, n] log_joint = rep_matrix(log(weight)', n) + log_prior[t]
                             - 0.5 * (log(error_variance) + square(error) ./ error_variance);
    real log_total = log_sum_exp(log_joint);
    matrix[n, n] joint = exp(log_joint - log_total) + 1e-100;  // so that no weight is zero
    matrix[n, n] gain = before_variance ./ error_variance;
    matrix[n, n] after = before + gain .* error;

    log_density += log_total;
    weight = ones * joint;
    level = ones * (joint .* after) ./ weight;
    level_variance = ones * (joint .* (before_variance .* (1 - gain)
                                       + square(after - rep_matrix(level, n)))) ./ weight;
    filtered[t] = append_col(append_col(weight, level), append_col(level_variance, log_density));
  }
  return filtered;
}

/** A draw of one category, as zeros and a single 1. The largest noisy log weight wins. */
row_vector category_rng(row_vector log_weight) {
  row_vector[cols(log_weight)] noisy = to_row_vector(gumbel_rng(log_weight, 1));
  return floor(exp(noisy - max(noisy)));
}

/** A draw, from the last period backwards. A row is a period's combination, and then its level. */
matrix levels_rng(matrix filtered, array[] matrix log_prior, matrix step_variance) {
  int P = rows(filtered);
  int n = cols(step_variance);
  matrix[P, n + 1] drawn;
  for (back in 1:P) {
    int t = P + 1 - back;
    row_vector[n] log_weight = log(filtered[t, 1:n]);
    row_vector[n] level = filtered[t, n + 1:2 * n];
    row_vector[n] level_variance = filtered[t, 2 * n + 1:3 * n];
    if (t < P) {                       // the next period's level is known by now
      row_vector[n] error = drawn[t + 1, n + 1] - level;
      row_vector[n] error_variance
        = level_variance + dot_product(drawn[t + 1, 1:n], step_variance[t + 1]);
      row_vector[n] gain = level_variance ./ error_variance;
      log_weight -= 0.5 * (log(error_variance) + square(error) ./ error_variance);
      log_weight += drawn[t + 1, 1:n] * log_prior[t + 1]';
      level += gain .* error;
      level_variance .*= 1 - gain;
    }
    row_vector[n] chosen = category_rng(log_weight);
    drawn[t] = append_col(chosen, normal_rng(dot_product(chosen, level),
                                             sqrt(dot_product(chosen, level_variance))));
  }
  return drawn;
}

/** Independent normal parts, drawn given their total. A part without variance is its mean. */
vector parts_rng(real total, vector means, vector variances) {
  int n = rows(means);
  vector[n] parts = means + sqrt(variances) .* to_vector(normal_rng(rep_vector(0, n), 1));
  return parts + variances / sum(variances) * (total - sum(parts));
}

/**
 * Overdispersed counts, of which each is a slip with a small probability. A slip says nothing
 * about its rate: it is anything up to about a million, evenly on the log scale.
 */
real counts_or_slips_lpdf(vector counts, vector expected, real sigma, real slip_probability) {
  vector[rows(counts)] as_count = pointwise_log_lik(counts, expected, sigma);
  if (slip_probability == 0) {
    return sum(as_count);
  }
  vector[rows(counts)] as_slip = logit(slip_probability) + log(log1p(inv(counts + 1)) / 14);
  return sum(as_slip + log1p_exp(as_count - as_slip));
}

/**
 * The change of each row's log rate from the last period to each future one. `carried` is what the
 * past's trend would bring, and `fresh` what the future adds. `overall` is the first carried change
 * of all ages together, and `gap` holds the years from each period to the one before it.
 * `limits` are the steep rise, the steep fall, the speed of fading and the flattening.
 * If the overall slope is k times its limit, carried slopes fade to 1 / k^2 of themselves; with
 * `ends_in_shock` at 1, they have done so in the last period already. Any rise is then flattened.
 */
matrix limited_change(matrix carried, matrix fresh, vector overall, real ends_in_shock, vector gap,
                      vector limits) {
  int R = rows(carried);
  vector[R] steepness = fmax(fmax(overall / limits[1], -overall / limits[2]) / gap[1], 1);
  vector[R] previous = rep_vector(0, R);
  vector[R] faded = ends_in_shock * carried[:, 1];
  matrix[R, cols(carried)] change;
  for (h in 1:cols(carried)) {
    faded += (carried[:, h] - previous) * (1 - exp(-limits[3] * sum(gap[1:h])));
    previous = carried[:, h];
    vector[R] unflattened = carried[:, h] + fresh[:, h] - (1 - inv_square(steepness)) .* faded;
    vector[R] rise = fmax(unflattened, 0);
    change[:, h] = unflattened - rise + log1p(limits[4] * rise) / limits[4];
  }
  return change;
}
