# Answer the cases of lasso_against_r.py with glmnet's path, solved far past its usual tolerance.
suppressMessages({library(survival); library(glmnet); library(jsonlite)})
files <- commandArgs(TRUE)
glmnet.control(epsnr = 1e-14, mxitnr = 2000, fdev = 0, devmax = 1)
answer <- function(case) {
  y <- Surv(case$entry, case$time, case$event)
  if (max(case$strata) > 0) y <- stratifySurv(y, case$strata)
  fit <- glmnet(case$X, y, family = "cox", weights = case$weight, alpha = case$l1_ratio,
                lambda = case$alphas / sum(case$weight), standardize = FALSE, thresh = 1e-18, maxit = 1e8)
  unname(t(as.matrix(fit$beta)))
}
write_json(lapply(fromJSON(files[1], simplifyDataFrame = FALSE), answer), files[2], digits = 10)
