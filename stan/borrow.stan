// Borrowing between places: the second stage, after each place has been fitted on its own.
//
// A place's future moves part of the way towards a mixture of itself and its peers. The mixture is
// unknown: the place counts as `own_weight` observations of it, and each peer as up to one. The
// shares of the way are unknown too. Nothing here changes the first stage's fits.
data {
  int<lower=1> A, H, K;                  // age groups, projected periods, peers
  vector<lower=0>[H] decades_ahead;
  simplex[A] age_weight;                 // each age's share of the place's expected count

  // From the first stage: posterior means of the log rate, without one-period shocks.
  vector[A] own_last;                    // in the place's last observed period
  matrix[A, H] own_future;
  array[K] vector[A] peer_last;          // the peers', in the same periods
  array[K] matrix[A, H] peer_future;
  vector<lower=0>[K] peer_events;        // a year

  real<lower=0> own_weight;
  real<lower=0> half_weight_events;      // a peer with so many events counts as half an observation
  vector<lower=0, upper=1>[4] share_mean;  // of change, change by age, level and age curve
  real<lower=0> share_concentration;
}
transformed data {
  vector[K] peer_weight = peer_events ./ (peer_events + half_weight_events);
  matrix[A, H] own_change = own_future - rep_matrix(own_last, H);
}
parameters {
  simplex[K + 1] mixture;                // the peers, and then the place itself
  vector<lower=0, upper=1>[4] share;
}
model {
  mixture ~ dirichlet(append_row(peer_weight, own_weight));
  share ~ beta(share_concentration * share_mean, share_concentration * (1 - share_mean));
}
generated quantities {
  // Add one draw of this to each of the first stage's draws of the projected log rates.
  matrix[A, H] shift;
  {
    // How far the mixture is from the place, in its last rates and in their projected change
    vector[A] last_gap = rep_vector(0, A);
    matrix[A, H] change_gap = rep_matrix(0, A, H);
    for (k in 1:K) {
      last_gap += mixture[k] * (peer_last[k] - own_last);
      change_gap += mixture[k] * (peer_future[k] - rep_matrix(peer_last[k], H) - own_change);
    }
    real level_gap = dot_product(age_weight, last_gap);
    for (h in 1:H) {
      real overall_gap = dot_product(age_weight, change_gap[:, h]);
      shift[:, h] = share[1] * overall_gap
                    + share[2] * (change_gap[:, h] - overall_gap)
                    + (1 - (1 - share[3]) ^ decades_ahead[h]) * level_gap
                    + (1 - (1 - share[4]) ^ decades_ahead[h]) * (last_gap - level_gap);
    }
  }
}
