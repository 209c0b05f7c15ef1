// Joinpoint regression, averaged over the number and the places of the joinpoints.
// Stan cannot sample a set of years, so the program sums over every set. Given a set, the level,
// slope, steps and changes of slope are a normal regression, and are integrated out.
functions {
  // In how many ways k joinpoints fit among N rates, with two rates at each end and between them.
  int count_sets(int N, int k) {
    return k == 0 ? 1 : choose(N - 4 - 2 * (k - 1), k);
  }
}
data {
  int<lower=3> N;                      // rates
  vector[N] year;
  vector[N] log_rate;
  vector<lower=0>[N] error;            // a first estimate of the SD of each log rate's noise
  int<lower=0> S;                      // known steps
  matrix[N, S] after_step;             // 0 before the step, and 1 from it on
  int<lower=0> min_joinpoints, max_joinpoints;
}
transformed data {
  // The priors of the joinpoints
  real odds_of_another = 0.5;
  int H = 3;
  vector[H] change_sd = [0.015, 0.05, 0.15]';  // the usual size of a change is one of these

  // The regression: a level, a slope and the steps, and then a hinge at every year
  int P = 2 + S;
  int K = max_joinpoints;
  matrix[N, P + N] X;
  for (n in 1:N) {
    X[n, 1] = 1;
    X[n, 2] = year[n] - year[1];
    for (s in 1:S) X[n, 2 + s] = after_step[n, s];
    for (j in 1:N) X[n, P + j] = fmax(year[n] - year[j], 0);
  }
  matrix[N, P + N] weighted_X = diag_pre_multiply(inv(error), X);
  vector[N] y = (log_rate - log_rate[1]) ./ error;
  matrix[P + N, P + N] XX = crossprod(weighted_X);
  vector[P + N] Xy = weighted_X' * y;

  // Every set of joinpoints, as its columns of X. Each set is an earlier one with one more.
  // A set of fewer than K is filled up with the last year's hinge, which is all zeros.
  int M = 0;
  for (k in 0:K) M += count_sets(N, k);
  array[M] int number;
  array[M, P + K] int used;
  number[1] = 0;
  for (i in 1:(P + K)) used[1, i] = i <= P ? i : P + N;
  int listed = 1;
  for (m in 1:M) {
    int k = number[m];
    if (k < K) {
      int earliest = k == 0 ? P + 3 : used[m, P + k] + 3;
      for (hinge in earliest:(P + N - 2)) {
        listed += 1;
        number[listed] = k + 1;
        for (i in 1:(P + K)) used[listed, i] = i == P + k + 1 ? hinge : used[m, i];
      }
    }
  }

  // Each model is a set with a size of change. `log_weight` has all that does not depend on sigma.
  vector[P + K] is_change = append_row(rep_vector(0, P), rep_vector(1, K));
  vector[M * H] misfit, log_weight;
  for (m in 1:M) {
    real log_prior = number[m] * log(odds_of_another) - log(count_sets(N, number[m]));
    if (number[m] < min_joinpoints) log_prior = -1e9;  // ruled out
    for (h in 1:H) {
      matrix[P + K, P + K] L = cholesky_decompose(
        XX[used[m], used[m]] + diag_matrix(is_change / square(change_sd[h])));
      misfit[(m - 1) * H + h] = dot_self(y) - dot_self(mdivide_left_tri_low(L, Xy[used[m]]));
      log_weight[(m - 1) * H + h] = log_prior - K * log(change_sd[h]) - sum(log(diagonal(L)));
    }
  }
}
parameters {
  real<lower=0> precision;             // of the noise, relative to `error`
}
transformed parameters {
  real sigma = inv_sqrt(precision);
}
model {
  precision ~ gamma(0.5, 0.5);
  target += log_sum_exp(log_weight - 0.5 * precision * misfit) + 0.5 * (N - P) * log(precision);
}
generated quantities {
  real level, slope;                   // in the first year
  vector[S] step_size;
  vector[N] change;                    // of the slope; zero where there is no joinpoint
  {
    // Draw a model, and then its coefficients.
    int drawn = categorical_rng(softmax(log_weight - 0.5 * precision * misfit));
    int m = (drawn - 1) %/% H + 1;
    int h = (drawn - 1) % H + 1;
    matrix[P + K, P + K] L = cholesky_decompose(
      XX[used[m], used[m]] + diag_matrix(is_change / square(change_sd[h])));
    vector[P + K] z = to_vector(normal_rng(mdivide_left_tri_low(L, Xy[used[m]]), sigma));
    vector[P + N] coefficients = rep_vector(0, P + N);
    coefficients[used[m]] = mdivide_right_tri_low(z', L)';
    coefficients[P + N] = 0;           // the filling is no joinpoint
    level = log_rate[1] + coefficients[1];
    slope = coefficients[2];
    step_size = coefficients[3:P];
    change = coefficients[(P + 1):(P + N)];
  }
}
