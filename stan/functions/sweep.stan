// The reparameterisation that the programs in fast/ use.
//
// Splines overlap where the deaths are, so their coefficients are correlated. The sweep
// takes them from last to first. It scales each raw number to its coefficient's SD given the
// later ones, then shifts it by its regression on them. NUTS then samples nearly
// independent standard normals, whatever the sigmas. Only counts set it up, and it is a change of
// variables: it alters the speed, never the posterior.

/** An order for the coefficients, whose first m are those that the data say most about. */
array[] int sweep_order(matrix information, vector variance, int m) {
  int n = rows(variance);
  matrix[n, n] remaining = quad_form_diag(information, sqrt(variance));
  vector[n] rank = linspaced_vector(n, m + 1, m + n);
  for (j in 1:m) {
    vector[n] gain = diagonal(remaining);   // a copy: compiled Stan sorts a diagonal itself wrongly
    int best = sort_indices_desc(gain)[1];
    vector[n] pivot = remaining[:, best];
    remaining -= pivot * (pivot' / (pivot[best] + 1e-9));
    remaining[best, best] = -1;
    rank[best] = j;
  }
  return sort_indices_asc(rank);
}

/**
 * Gaussian elimination of the first m. In column j is how much of each later coefficient the j-th
 * can make up for. The last column is the information left to each by those before it.
 */
matrix sweep_guide(matrix information, int m) {
  int n = rows(information);
  matrix[n, n] remaining = add_diag(information, 1e-8 * max(information));
  matrix[n, m + 1] guide = rep_matrix(0, n, m + 1);
  for (j in 1:m) {
    vector[n] share = remaining[:, j] / remaining[j, j];
    guide[j, m + 1] = remaining[j, j];
    if (j < n) {
      guide[(j + 1):n, j] = share[(j + 1):n];
      remaining -= share * remaining[j];
    }
  }
  if (m < n) {
    guide[(m + 1):n, m + 1] = diagonal(remaining)[(m + 1):n];
  }
  return guide;
}

/**
 * Coefficients from raw numbers. Each row is swept on its own. `information` and `precision`, the
 * prior's, have a value for every coefficient.
 */
matrix sweep(matrix raw, matrix precision, matrix information, matrix guide) {
  int m = cols(guide) - 1;
  matrix[rows(raw), cols(raw)] scale = inv_sqrt(information + precision);
  matrix[rows(raw), cols(raw)] scaled = raw .* scale;
  matrix[rows(raw), m] weight = information[:, 1:m] .* square(scale[:, 1:m]);
  matrix[rows(raw), m] swept = scaled[:, 1:m];
  if (m < cols(raw)) {                 // the others are only scaled, so their part comes at once
    swept -= weight .* (scaled[:, (m + 1):cols(raw)] * guide[(m + 1):cols(raw), 1:m]);
  }
  for (k in 1:m) {
    int j = m + 1 - k;
    swept[:, j] = swept[:, j] - weight[:, j] .* (swept * guide[1:m, j]);
  }
  scaled[:, 1:m] = swept;
  return scaled;
}

/** Normal priors for what `sweep` gave, with its log Jacobian. */
real swept_lpdf(matrix coefficients, matrix precision, matrix information) {
  return -0.5 * (sum(log1p(information ./ precision)) + sum(precision .* square(coefficients)));
}
