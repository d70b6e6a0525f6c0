# A log-normal delay in a growing epidemic, by integrate() and optim(), from counts of distinct rows.
rows <- read.csv(file("stdin"))
growth <- 0.15
by_time <- function(time, theta) {
  integrand <- function(p) growth * exp(growth * p) / expm1(growth) * plnorm(time - p, theta[1], exp(theta[2]))
  integrate(integrand, 0, 1, rel.tol = 1e-10)$value
}
minus_log_likelihood <- function(theta) {
  cdf <- c(0, sapply(seq_len(max(rows$cutoff)), by_time, theta = theta))
  -sum(rows$n * log((cdf[rows$right + 1] - cdf[rows$left + 1]) / cdf[rows$cutoff + 1]))
}
used <- system.time(fit <- optim(c(1.5, -0.5), minus_log_likelihood, control = list(reltol = 1e-14)))
cat(sprintf("%.6f %.6f %.4f %.3f s", fit$par[1], exp(fit$par[2]), -fit$value, used[["user.self"]]))
