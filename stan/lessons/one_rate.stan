// One rate per 100,000 person-years, with a gamma prior.
data {
  int<lower=0> cases;
  real<lower=0> exposure;             // in 100,000s of person-years
  real<lower=0> a, b;                 // the prior is worth a cases in an exposure of b
}
parameters {
  real<lower=0> rate;
}
model {
  rate ~ gamma(a, b);                 // the prior
  cases ~ poisson(rate * exposure);   // the likelihood
}
