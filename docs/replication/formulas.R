# Answer the cases of formulas_against_r.py: fit each with a formula, and with a coefficient that changes with time.
suppressMessages({library(survival); library(splines); library(jsonlite)})
files <- commandArgs(TRUE)
answer <- function(case) {
  d <- as.data.frame(case$rows)
  new <- as.data.frame(case$new)
  control <- coxph.control(eps = 1e-11, iter.max = 100)
  model <- coxph(as.formula(paste("Surv(entry, time, event) ~", case$formula)), d, control = control, model = TRUE)
  curves <- summary(survfit(model, new, ctype = 2), times = case$times, extend = TRUE)
  pieces <- survSplit(Surv(entry, time, event) ~ ., d, cut = case$cuts, episode = "period")
  by_period <- function(x, period) x * outer(period, seq_len(length(case$cuts) + 1), "==")
  pieces$changing <- by_period(pieces$x, pieces$period)
  varying <- coxph(Surv(entry, time, event) ~ z + changing, pieces, control = control, model = TRUE)
  path <- data.frame(entry = c(0, case$cuts), time = c(case$cuts, 1e6), event = 0, z = new$z[1], id = 1)
  path$changing <- by_period(new$x[1], seq_len(nrow(path)))
  curve <- summary(survfit(varying, path, id = id, ctype = 2), times = case$times, extend = TRUE)
  list(
    log_likelihood = model$loglik[2], survival = c(curves$surv), survival_se = c(curves$std.err),
    coef = unname(coef(varying)), se = sqrt(diag(vcov(varying), names = FALSE)),
    varying_survival = curve$surv
  )
}
write_json(lapply(fromJSON(files[1], simplifyDataFrame = FALSE), answer), files[2], digits = 13)
