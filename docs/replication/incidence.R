# Answer the cases of incidence_against_r.py with survfit, and with a multi-state Cox model.
suppressMessages({library(survival); library(jsonlite)})
files <- commandArgs(TRUE)
answer <- function(case) {
  rows <- with(case, data.frame(entry, time, state = factor(cause, 0:max(cause)), weight, x, id = seq_along(x)))
  if (!case$survey) rows <- transform(rows[rep(rows$id, rows$weight), ], weight = 1, id = seq_len(sum(case$weight)))
  fit <- summary(survfit(Surv(entry, time, state) ~ 1, rows, weights = weight, id = id), case$times, extend = TRUE)
  cox <- coxph(Surv(entry, time, state) ~ x, rows, weights = weight, id = id, ties = "breslow", eps = 1e-12, toler.chol = 1e-13)
  curves <- summary(survfit(cox, data.frame(x = c(-1, 1))), case$times, extend = TRUE)
  list(share = unname(fit$pstate), se = unname(fit$std.err), cox = unname(aperm(curves$pstate, c(2, 1, 3))))
}
write_json(lapply(fromJSON(files[1], simplifyDataFrame = FALSE), answer), files[2], digits = 13)
