// Priors of area effects that sum to zero. The constraint takes away one dimension.

/** Independent normal levels. */
real exchangeable_areas_lpdf(vector u, real sigma) {
  return -(rows(u) - 1) * log(sigma) - 0.5 * dot_self(u) / square(sigma);
}

/**
 * The eigenvalues of the neighbour graph's Laplacian Q, without the zero that belongs to a common
 * level. Each pair of neighbours is listed once.
 */
vector graph_eigenvalues(int S, array[] int first, array[] int second) {
  matrix[S, S] Q = rep_matrix(0, S, S);
  for (e in 1:size(first)) {
    Q[first[e], second[e]] = -1;
    Q[second[e], first[e]] = -1;
  }
  return fmax(tail(eigenvalues_sym(add_diag(Q, -Q * rep_vector(1, S))), S - 1), 0);
}

/**
 * Leroux's conditional autoregression, with precision (rho * Q + (1 - rho) * I) / sigma^2.
 * At rho = 0 the areas are independent; at 1 only differences between neighbours count.
 */
real leroux_lpdf(vector u, array[] int first, array[] int second,
                 vector eigenvalues, real rho, real sigma) {
  real sum_of_squares = size(first) == 0 ? 0 : dot_self(u[first] - u[second]);
  return 0.5 * sum(log(rho * eigenvalues + 1 - rho)) - (rows(u) - 1) * log(sigma)
         - 0.5 * (rho * sum_of_squares + (1 - rho) * dot_self(u)) / square(sigma);
}
