/**
 * Each cell's cohort effect. Where age groups or periods are uneven, a cell can lie a share
 * `next_weight` of the way from its cohort c to the next, and takes from both in proportion.
 */
vector cohort_effect(vector gamma, array[] int c, vector next_weight) {
  vector[rows(gamma)] to_next = append_row(gamma[2:rows(gamma)], 0) - gamma;
  return gamma[c] + next_weight .* to_next[c];
}
