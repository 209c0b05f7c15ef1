// Exchangeable effects of a factor that is zero at a reference level.

/** All the effects from the free ones. */
vector with_reference(vector free, int reference) {
  return append_row(append_row(head(free, reference - 1), 0),
                    tail(free, rows(free) + 1 - reference));
}

/** The free effects from all of them. */
vector without_reference(vector effects, int reference) {
  return append_row(head(effects, reference - 1), tail(effects, rows(effects) - reference));
}

/** The log of the crude rate at each of n levels. The sampler starts there; no model uses it. */
vector crude_log_rates(vector counts, vector exposure, array[] int level, int n) {
  matrix[n, 2] total = rep_matrix([0.5, 1], n);
  for (i in 1:rows(counts)) {
    total[level[i]] += [counts[i], exposure[i]];
  }
  return log(total[:, 1] ./ total[:, 2]);
}
