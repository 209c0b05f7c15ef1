// Random walks of order 1 or 2, at positions x in units of the median gap. They may be uneven.
// Order 0 stands for an effect that the model leaves out.

/** How many independent steps a walk over n positions takes. */
int step_count(int n, int order) {
  return order > 0 && n > order ? n - order : 0;
}

/** The steps: changes of level (order 1) or of slope (order 2), each scaled for its gap. */
vector walk_steps(vector effect, vector x, int order) {
  int n = rows(x);
  vector[n - 1] gap = x[2:n] - x[1:(n - 1)];
  vector[n - 1] slope = (effect[2:n] - effect[1:(n - 1)]) ./ gap;
  if (order == 1) {
    return slope .* sqrt(gap);
  }
  return (slope[2:(n - 1)] - slope[1:(n - 2)]) ./ sqrt((gap[2:(n - 1)] + gap[1:(n - 2)]) / 2);
}

/** The prior: steps are independent normals. It says nothing of the level, nor RW2 of the slope. */
real random_walk_lpdf(vector effect, vector x, int order, real sigma) {
  if (step_count(rows(x), order) == 0) {
    return 0;
  }
  return normal_lpdf(walk_steps(effect, x, order) | 0, sigma);
}

/** The matrix D for which D * effect gives the steps. */
matrix differences(vector x, int order) {
  matrix[rows(x) - order, rows(x)] D;
  for (i in 1:rows(x)) {
    D[:, i] = walk_steps(one_hot_vector(rows(x), i), x, order);
  }
  return D;
}

/**
 * Continues a walk to all of x, with fresh steps. Over each unit of x, a second-order walk keeps
 * the share `damping` of its slope.
 */
vector carry_forward_rng(vector past, vector x, int order, real sigma, real damping) {
  vector[rows(x)] effect = append_row(past, rep_vector(0, rows(x) - rows(past)));
  if (order > 0) {
    for (t in (rows(past) + 1):rows(x)) {
      real gap = x[t] - x[t - 1];
      real innovation = sigma * normal_rng(0, 1);
      if (order == 1) {
        effect[t] = effect[t - 1] + innovation * sqrt(gap);
      } else {
        real mean_gap = (x[t] - x[t - 2]) / 2;
        real slope = (effect[t - 1] - effect[t - 2]) / (x[t - 1] - x[t - 2]);
        effect[t] = effect[t - 1]
                    + gap * (damping ^ mean_gap * slope + innovation * sqrt(mean_gap));
      }
    }
  }
  return effect;
}
