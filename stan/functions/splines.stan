// P-splines: B-spline coefficients whose differences are penalised. Needs walks.stan.
//
// Along the penalty's eigenvectors the coefficients are independent, each with the precision
// eigenvalue / sigma^2. Leaving out the first, which is constant, makes them sum to zero.

/** The penalty's eigenvectors as columns, smoothest first, over a row of their eigenvalues. */
matrix spectrum(int n, int order) {
  if (n == 1) {
    return [[1], [0]];
  }
  vector[n] x = linspaced_vector(n, 1, n);
  matrix[n, n] penalty = rep_matrix(0, n, n);
  if (n > order) {
    penalty = crossprod(differences(x, order));
  }
  matrix[n + 1, n] eigen = append_row(eigenvectors_sym(penalty), eigenvalues_sym(penalty)');
  eigen[:, 1] = append_row(rep_vector(inv_sqrt(n), n), 0);
  if (order == 2) {
    eigen[:, 2] = append_row((x - mean(x)) / sqrt(dot_self(x - mean(x))), 0);
  }
  return eigen;
}

/** The eigenvectors of a spectrum. */
matrix shapes(matrix eigen) {
  return eigen[1:cols(eigen)];
}

/** Its eigenvalues. */
vector roughness(matrix eigen) {
  return eigen[rows(eigen)]';
}

/** The Kronecker product, in which the index of `fast` varies fastest. */
matrix kronecker(matrix slow, matrix fast) {
  matrix[rows(slow) * rows(fast), cols(slow) * cols(fast)] product;
  for (i in 1:cols(slow)) {
    for (j in 1:cols(fast)) {
      product[:, (i - 1) * cols(fast) + j] = to_vector(fast[:, j] * slow[:, i]');
    }
  }
  return product;
}

/** Each value of `slow` added to each of `fast`, in that same order. */
vector outer_sum(vector slow, vector fast) {
  return to_vector(rep_matrix(fast, rows(slow)) + rep_matrix(slow', rows(fast)));
}

/** 1 where no penalty reaches, as for a straight line under second differences, and else 0. */
vector unpenalised(vector eigenvalues) {
  vector[rows(eigenvalues)] free;
  for (j in 1:rows(eigenvalues)) {
    free[j] = eigenvalues[j] < 1e-10;
  }
  return free;
}

/** The prior of raw numbers: standard normal, or with SD 100 where no penalty reaches. */
real raw_prior_lpdf(vector raw, vector eigenvalues) {
  if (rows(raw) == 0) {
    return 0;
  }
  return normal_lpdf(raw | 0, 1 + 99 * unpenalised(eigenvalues[2:rows(eigenvalues)]));
}

/** A curve's coefficients, non-centred. They sum to zero; with no raw numbers, all are zero. */
vector spline_curve(vector raw, real sigma, matrix eigen) {
  if (rows(raw) == 0) {
    return rep_vector(0, cols(eigen));
  }
  vector[cols(eigen)] precision = roughness(eigen) / square(sigma) + unpenalised(roughness(eigen));
  return shapes(eigen) * (append_row(0, raw) ./ sqrt(precision));
}

/** The same for a surface, which has a sigma for each direction. */
matrix spline_surface(vector raw, real sigma_down, real sigma_across, matrix down,
                      matrix across) {
  if (rows(raw) == 0) {
    return rep_matrix(0, cols(down), cols(across));
  }
  vector[cols(down)] of_down = roughness(down) / square(sigma_down);
  vector[cols(across)] of_across = roughness(across) / square(sigma_across);
  vector[rows(raw) + 1] both = outer_sum(roughness(across), roughness(down));
  vector[rows(raw) + 1] precision = outer_sum(of_across, of_down) + unpenalised(both);
  return shapes(down) * to_matrix(append_row(0, raw) ./ sqrt(precision), cols(down), cols(across))
         * shapes(across)';
}

/** Adds columns, along which each row goes on as a second-order walk. */
matrix continue_rows_rng(matrix theta, int added, real sigma) {
  matrix[rows(theta), cols(theta) + added] extended
    = append_col(theta, rep_matrix(0, rows(theta), added));
  for (k in (cols(theta) + 1):cols(extended)) {
    extended[:, k] = to_vector(normal_rng(2 * extended[:, k - 1] - extended[:, k - 2], sigma));
  }
  return extended;
}
