// BYM2: an area's effect is partly its own, and partly shared with its neighbours.

/**
 * The scaled intrinsic autoregression. Neighbours are alike; the `scale` of a pair is that of its
 * connected part, and makes a typical area's variance 1. An island has no neighbours, and is
 * standard normal. Each row of `parts` picks one part's areas, and has length 1; a part's mean has
 * no effect in `bym2`, so any proper prior will do for it.
 */
real scaled_icar_lpdf(vector u, array[] int first, array[] int second, vector scale,
                      vector island, matrix parts) {
  real roughness = size(first) == 0 ? 0 : dot_product(scale, square(u[first] - u[second]));
  real means = rows(parts) == 0 ? 0 : dot_self(parts * u);
  return -0.5 * (roughness + dot_product(island, square(u)) + means);
}

/** Effects with SD about sigma, of whose variance the share rho is spatial. */
vector bym2(vector unstructured, vector spatial, matrix parts, real sigma, real rho) {
  vector[rows(spatial)] centred = spatial;
  if (rows(parts) > 0) {
    centred -= parts' * (parts * spatial);
  }
  return sigma * (sqrt(1 - rho) * unstructured + sqrt(rho) * centred);
}
