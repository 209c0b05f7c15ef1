// The ANOVA-type P-spline model. In the area at longitude x1 and latitude x2, in year t,
//   log risk = delta + f_s(x1, x2) + f_t(t) + f_st(x1, x2, t).
// It is written to be read, and is slow on large tables.
functions {
  matrix penalty(int n) {                  // on the second differences of n coefficients
    matrix[n, n] I = diag_matrix(rep_vector(1, n));
    return crossprod(I[3:n] - 2 * I[2:(n - 1)] + I[1:(n - 2)]);
  }
  // Its eigenvectors. The first two, a constant and a line, have the eigenvalue zero.
  matrix shapes(int n) {
    vector[n] x = linspaced_vector(n, -1, 1);
    return append_col(append_col(rep_vector(inv_sqrt(n), n), x / sqrt(dot_self(x))),
                      eigenvectors_sym(penalty(n))[:, 3:n]);
  }
}
data {
  int<lower=1> S, T;                       // areas, and years with deaths
  matrix<lower=0>[S, T] deaths, expected, observed;  // observed is 0 for missing deaths, else 1
  int<lower=4> K, Kt;                      // B-splines along each axis of space, and in time
  int<lower=0> H, Kt_new;                  // years to forecast, and the B-splines that they add
  matrix[S, K] B_longitude, B_latitude;
  matrix[T + H, Kt + Kt_new] B_time;
}
transformed data {
  int R = K * K;                           // shapes in space; the first is constant
  matrix[K, K] U = shapes(K);
  matrix[Kt, Kt] U_time = shapes(Kt);
  vector[K] kappa = eigenvalues_sym(penalty(K));
  vector[R - 1] kappa_1 = to_vector(rep_matrix(kappa, K))[2:R];
  vector[R - 1] kappa_2 = to_vector(rep_matrix(kappa', K))[2:R];
  row_vector[Kt - 1] kappa_t = eigenvalues_sym(penalty(Kt))[2:Kt]';
  matrix[S, R] Z_space;
  for (s in 1:S) {
    Z_space[s] = to_row_vector((B_longitude[s] * U)' * (B_latitude[s] * U));
  }
  real vague = 1e-4;                       // a precision, for the shapes that have no penalty
}
parameters {
  real delta;
  vector<lower=0>[6] sigma;  // along x1, x2 and t: three for main effects, three for f_st
  vector[R - 1] z_s;
  row_vector[Kt - 1] z_t;
  matrix[R - 1, Kt - 1] z_st;
}
transformed parameters {
  matrix[R, Kt] theta;                     // of each shape in space, and each B-spline in time
  {
    matrix[R, Kt] b = rep_matrix(0, R, Kt);  // the same for each shape in time
    b[2:R, 1] = z_s ./ sqrt(vague + kappa_1 / square(sigma[1]) + kappa_2 / square(sigma[2]));
    b[1, 2:Kt] = K * z_t ./ sqrt(vague + kappa_t / square(sigma[3]));  // Z_space[:, 1] is 1 / K
    vector[R - 1] in_space = kappa_1 / square(sigma[4]) + kappa_2 / square(sigma[5]);
    b[2:R, 2:Kt] = z_st ./ sqrt(vague + rep_matrix(in_space, Kt - 1)
                                + rep_matrix(kappa_t / square(sigma[6]), R - 1));
    theta = b * U_time';
  }
}
model {
  matrix[S, T] fitted = delta + Z_space * theta * B_time[1:T, 1:Kt]';
  target += sum(deaths .* fitted - observed .* expected .* exp(fitted));  // Poisson
  delta ~ normal(0, 100);
  z_s ~ std_normal();
  z_t ~ std_normal();
  to_vector(z_st) ~ std_normal();
  sigma ~ exponential(1);
}
generated quantities {
  matrix[R, Kt + Kt_new] theta_all = append_col(theta, rep_matrix(0, R, Kt_new));
  for (k in (Kt + 1):(Kt + Kt_new)) {      // the coefficients go on as second-order walks
    vector[R] line = 2 * theta_all[:, k - 1] - theta_all[:, k - 2];
    line[1] += K * normal_rng(0, sigma[3]);                    // the step of f_t
    theta_all[:, k] = to_vector(normal_rng(line, sigma[6]));   // and those of f_st
  }
  matrix[S, T + H] log_risk = delta + Z_space * theta_all * B_time';
}
