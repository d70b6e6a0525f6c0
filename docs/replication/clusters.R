# Answer the cases of clusters_against_r.py with the packages survival and survey.
suppressMessages({library(survival); library(survey); library(jsonlite)})
files <- commandArgs(TRUE)
answer <- function(case) {
  rows <- as.data.frame(case)
  tight <- survreg.control(rel.tolerance = 1e-13, maxiter = 100)
  cox <- coxph(Surv(entry, time, event) ~ x + z, rows, weights = weight, cluster = cluster, eps = 1e-12, toler.chol = 1e-13)
  weibull <- survreg(Surv(time, event) ~ x + z, rows, cluster = cluster, control = tight)
  rows$right <- ifelse(rows$event == 1, rows$time + 0.5, NA)
  # The robust variance of survreg 3.5-3 is off for intervals, so a cluster's influence is found by refitting.
  nudged <- function(label, step) {
    rows$nudge <- 1 + step * (rows$cluster == label)
    coef(survreg(Surv(time, right, type = "interval2") ~ x + z, rows, nudge, dist = "lognormal", control = tight))
  }
  visits <- sapply(unique(rows$cluster), function(label) (nudged(label, 1e-4) - nudged(label, -1e-4)) / 2e-4)
  design <- svydesign(~cluster, strata = ~stratum, weights = ~weight, data = rows)
  by_row <- svydesign(~1, strata = ~stratum, weights = ~weight, data = rows)
  in_survey <- function(design) unname(SE(svycoxph(Surv(entry, time, event) ~ x + z, design, control = coxph.control(eps = 1e-12, toler.chol = 1e-13))))
  # Without censoring or entry, survival is a weighted share, and the restricted mean a weighted mean.
  shares <- svymean(~ I(1 * (time > 1.05)) + I(pmin(time, 2)), design)
  contrast <- svyglm(I(1 * (time > 1.05)) ~ z, design)
  list(
    coxph = unname(sqrt(diag(vcov(cox)))),
    survreg = unname(sqrt(diag(vcov(weibull)))[2:3]),
    survreg_intervals = unname(sqrt(rowSums(visits^2))[2:3]),
    svycoxph = in_survey(design),
    svycoxph_rows = in_survey(by_row),
    svysurvreg = unname(sqrt(diag(vcov(svysurvreg(Surv(time, event) ~ x + z, design, control = survreg.control(rel.tolerance = 1e-13)))))[2:3]),
    svymean = unname(SE(shares)),
    svyglm = unname(SE(contrast)[2])
  )
}
write_json(lapply(fromJSON(files[1], simplifyDataFrame = FALSE), answer), files[2], digits = 13)
