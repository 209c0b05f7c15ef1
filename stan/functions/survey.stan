// Samples of people, listed population after population, and the people outside the samples.

/** Each person's population, from the sizes of the samples. */
array[] int population_of(array[] int sampled) {
  array[sum(sampled)] int population;
  int last = 0;
  for (k in 1:size(sampled)) {
    population[(last + 1):(last + sampled[k])] = rep_array(k, sampled[k]);
    last += sampled[k];
  }
  return population;
}

/** The mean of each sample, which ends at position `last`. */
vector sample_means(vector values, array[] int last, vector sampled) {
  vector[size(last)] total = cumulative_sum(values)[last];
  return (total - append_row(0, head(total, size(last) - 1))) ./ sampled;
}

/** A risk, limited smoothly to below 1. Under 0.5 it is almost unchanged. */
vector capped(vector risk) {
  return risk ./ sqrt(sqrt(sqrt(1 + square(square(square(risk))))));
}

/**
 * Each population's estimated mean rate ratio: its log in the first column, and the
 * variance of that in the second. A sample's own mean would bias beta towards
 * zero, so it is shrunk to the mean of all populations. The weights average 1 in each
 * sample, which is as precise as an unweighted one of the size `effective`.
 */
matrix weighted_mean_ratio(vector ratio, vector weight, array[] int last, vector sampled,
                           vector effective) {
  int K = size(last);
  vector[rows(ratio)] weighted = weight .* ratio;
  vector[K] average = sample_means(weighted, last, sampled);
  vector[K] squared_cv = sample_means(weighted .* ratio, last, sampled) ./ square(average) - 1;
  real pooled_squared_cv = dot_product(squared_cv, effective) / fmax(sum(effective) - K, 1);
  vector[K] noise = (pooled_squared_cv + 1e-6) ./ effective;
  vector[K] log_mean = log(average) + noise / 2;
  real signal = mean(noise) * log1p_exp(10 * (variance(log_mean) / mean(noise) - 1)) / 10;
  vector[K] reliability = signal ./ (signal + noise);
  vector[K] log_variance = reliability .* noise + 1e-6;
  return append_col(mean(log_mean) + reliability .* (log_mean - mean(log_mean)) + log_variance / 2,
                    log_variance);
}

/** The same for samples without weights. */
matrix mean_ratio(vector ratio, array[] int last, vector sampled) {
  return weighted_mean_ratio(ratio, rep_vector(1, rows(ratio)), last, sampled, sampled);
}

/** Beta-binomial log probabilities, for a mean risk whose log has the variance `log_variance`. */
vector remainder_log_lik(vector deaths, vector people, vector risk, vector log_variance) {
  vector[rows(risk)] a = inv(log_variance);
  vector[rows(risk)] b = a .* (1 - risk) ./ risk;
  return lbeta(deaths + a, people - deaths + b) - lbeta(a, b);  // less the binomial coefficient
}
