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

/** A risk, bent smoothly so that it stays below 1. Under 0.5 it is all but unchanged. */
vector capped(vector risk) {
  return risk ./ sqrt(sqrt(sqrt(1 + square(square(square(risk))))));
}

/**
 * What the samples say of each population's mean rate ratio: its log in the first column, and the
 * variance of that in the second. Taking a sample's mean at face value would bias beta towards
 * zero, so it is shrunk to the mean of all populations.
 */
matrix mean_ratio(vector ratio, array[] int last, vector sampled) {
  int K = size(last);
  vector[K] average = sample_means(ratio, last, sampled);
  vector[K] scatter = sample_means(square(ratio), last, sampled) ./ square(average) - 1;
  real spread = dot_product(scatter, sampled) / fmax(rows(ratio) - K, 1);
  vector[K] noise = (spread + 1e-6) ./ sampled;
  vector[K] seen = log(average) + noise / 2;
  real signal = mean(noise) * log1p_exp(10 * (variance(seen) / mean(noise) - 1)) / 10;
  vector[K] trust = signal ./ (signal + noise);
  vector[K] unsure = trust .* noise + 1e-6;
  return append_col(mean(seen) + trust .* (seen - mean(seen)) + unsure / 2, unsure);
}

/** Beta-binomial log probabilities, for a mean risk whose log has the variance `unsure`. */
vector remainder_log_lik(vector deaths, vector people, vector risk, vector unsure) {
  vector[rows(risk)] a = inv(unsure);
  vector[rows(risk)] b = a .* (1 - risk) ./ risk;
  return lbeta(deaths + a, people - deaths + b) - lbeta(a, b);  // less the binomial coefficient
}
