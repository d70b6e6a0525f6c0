# Answer the cases of risks_and_rates_against_r.py with finegray, coxph, survfit and pyears.
suppressMessages({library(survival); library(jsonlite)})
files <- commandArgs(TRUE)
answer <- function(case) {
  rows <- with(case, data.frame(entry, time, cause, x, z, stratum, family, born, count))
  rows <- rows[rep(seq_len(nrow(rows)), rows$count), ]
  rows$id <- seq_len(nrow(rows))
  rows$state <- factor(rows$cause, 0:2)
  rows$unit <- if (case$clustered) rows$family else rows$id
  rows$group <- if (case$weights_by_stratum) rows$stratum else 0
  rows$base <- if (case$stratified) rows$stratum else 0
  long <- finegray(Surv(entry, time, state) ~ x + z + unit + base + strata(group), rows, etype = "1", id = id)
  model <- if (case$stratified) Surv(fgstart, fgstop, fgstatus) ~ x + z + strata(base) else Surv(fgstart, fgstop, fgstatus) ~ x + z
  fit <- coxph(model, long, weights = fgwt, cluster = unit,
               ties = case$ties, eps = 1e-12, toler.chol = 1e-13)
  at <- function(curve) summary(curve, case$times, extend = TRUE)
  curve <- at(survfit(Surv(entry, time, cause > 0) ~ 1, rows, cluster = family, id = id, robust = TRUE))
  # In survival 3.5 a multi-state curve's std.err by cluster is not the sum of the subjects'
  # influences, where several of a cluster are at risk at once. So those are added up here.
  states <- survfit(Surv(entry, time, state) ~ 1, rows, id = id, influence = TRUE)
  step <- findInterval(case$times, states$time)
  influence <- states$influence.pstate
  chosen <- influence[, step + dim(influence)[2] - length(states$time), -1]
  by_family <- rowsum(matrix(chosen, nrow(rows)), rows$family)
  count <- at(survfit(Surv(entry, time, cause > 0) ~ 1, rows, cluster = family, id = id, robust = TRUE, ctype = 1))
  baseline <- survfit(fit, data.frame(x = 0.5, z = 1), se.fit = FALSE)
  if (case$stratified) baseline <- baseline[1]
  score <- coxph(Surv(entry, time, cause > 0) ~ z, rows, cluster = family, ties = "breslow")$rscore
  years <- pyears(Surv(time - entry, cause > 0) ~ tcut(entry, c(0, 0.5, 1, 2, 1e3)) +
                  tcut(born + entry, c(2000, 2001.5, 2003, 3000)), rows, scale = 1)
  list(fine_gray = unname(c(coef(fit), sqrt(diag(vcov(fit))), fit$rscore)),
       fine_gray_incidence = 1 - at(baseline)$surv,
       curve = c(curve$surv, curve$std.err), incidence = c(states$pstate[step, -1], sqrt(colSums(by_family^2))),
       count = c(count$cumhaz, count$std.chaz), log_rank = c(score),
       person_years = c(t(years$pyears), t(years$event)))
}
write_json(lapply(fromJSON(files[1], simplifyDataFrame = FALSE), answer), files[2], digits = 13)
