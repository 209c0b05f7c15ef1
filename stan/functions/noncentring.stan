// Constrained effects, made from free parameters that NUTS samples easily. Needs walks.stan.
//
// Where deaths are few, an effect shrinks with its sigma, and is best sampled as a multiple of
// sigma. Where they are many, it does not, and is best sampled as it is. So each raw number is
// divided by sqrt(information + 1 / sigma^2), which covers both. The information of a log rate is
// about its count. This is a change of variables: it alters the speed, never the posterior.

/** Information about each log rate. Extra-Poisson variation, guessed at 3%, limits it. */
matrix information_of(matrix counts, int overdispersed) {
  return (counts + 0.01) ./ (1 + overdispersed * 0.001 * counts);
}

/** The information of the cells that share each index, from 1 to n. */
vector pooled(vector information, array[] int index, int n) {
  vector[n] total = rep_vector(0.01, n);
  for (i in 1:rows(information)) {
    total[index[i]] += information[i];
  }
  return total;
}

/**
 * What `walk` needs, computed once. Each column is a shape that the walk can take, with no level
 * and, for order 2, no slope: that is the constraint. The last row is the information about it.
 */
matrix walk_guide(vector x, int order, vector information) {
  int n = rows(x);
  int k = step_count(n, order);
  if (k == 0) {
    return rep_matrix(0, n + 1, 0);
  }
  matrix[n, order] line = append_col(rep_vector(1, n), x - mean(x))[:, 1:order];
  matrix[n, k] shapes = inverse(append_row(differences(x, order), line'))[:, 1:k];
  // Take out the part of each shape that a level or a slope explains.
  matrix[order, n] weighted = diag_post_multiply(line', information);
  matrix[n, k] residual = shapes - line * ((weighted * line) \ (weighted * shapes));
  matrix[k, k] shape_info = crossprod(diag_pre_multiply(sqrt(information), residual));
  return append_row(shapes * eigenvectors_sym(shape_info), fmax(eigenvalues_sym(shape_info), 0)');
}

/** A constrained walk. */
vector walk(vector raw, real sigma, matrix guide) {
  int n = rows(guide) - 1;
  if (rows(raw) == 0) {
    return rep_vector(0, n);
  }
  return guide[1:n] * (raw ./ sqrt(guide[n + 1]' + inv_square(sigma)));
}

/** The log Jacobian of `walk`, less a constant. */
real walk_stretch(real sigma, matrix guide) {
  if (cols(guide) == 0) {
    return 0;
  }
  return -0.5 * sum(log(guide[rows(guide)] + inv_square(sigma)));
}

/** n levels that sum to zero, from n - 1 raw numbers. With none, all the levels are zero. */
vector levels(vector raw, real sigma, vector information) {
  int n = rows(information);
  if (rows(raw) == 0) {
    return rep_vector(0, n);
  }
  vector[n] root = sqrt(information + inv_square(sigma));
  vector[n] axis = root / sqrt(dot_self(root));
  // A reflection sets the raw numbers at right angles to `axis`, along which all levels move alike.
  real projection = dot_product(head(axis, n - 1), raw);
  vector[n] level
    = append_row(raw - head(axis, n - 1) * (projection / (1 + axis[n])), -projection) ./ root;
  return level - mean(level);
}

/** The log Jacobian of `levels`, less a constant. */
real levels_stretch(real sigma, vector information) {
  vector[rows(information)] precision = information + inv_square(sigma);
  return 0.5 * (log(sum(precision)) - sum(log(precision)));
}

/** Independent effects, each centred on its rough estimate after shrinkage towards zero. */
vector shrunk(vector raw, real sigma, vector information, vector estimate) {
  vector[rows(raw)] scale = inv_sqrt(information + inv_square(sigma));
  return scale .* (scale .* information .* estimate + raw);
}

/** The log Jacobian of `shrunk`. */
real shrunk_stretch(real sigma, vector information) {
  return -0.5 * sum(log(information + inv_square(sigma)));
}
