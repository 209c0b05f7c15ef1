/**
 * The prior of a standard deviation, chosen by three numbers:
 *   [1, rate, 0]      exponential, which is the penalised-complexity prior
 *   [2, shape, rate]  gamma, on the precision 1 / sigma^2
 *   [3, 0, 0]         flat
 *   [0, 0, 0]         the model does without this sigma; any proper prior would do
 */
real sd_prior_lpdf(real sigma, vector prior) {
  if (prior[1] == 1) {
    return exponential_lpdf(sigma | prior[2]);
  } else if (prior[1] == 2) {
    return gamma_lpdf(inv_square(sigma) | prior[2], prior[3]) + log(2) - 3 * log(sigma);
  } else if (prior[1] == 3) {
    return 0;
  }
  return lognormal_lpdf(sigma | 0, 0.5);
}
