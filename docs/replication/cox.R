# Fit each case of a JSON file with survival::coxph, and write what cox_against_r.py compares.
suppressMessages(library(survival))
files <- commandArgs(TRUE)

analyse <- function(case) {
  rows <- as.data.frame(lapply(case$rows, unlist))
  rows$id <- seq_len(nrow(rows))
  first <- rows$id
  if (case$weights == "counts") {  # counts are repeated rows
    rows <- rows[rep(rows$id, rows$w), ]
    rows$w <- 1
    first <- which(!duplicated(rows$id))
  }
  robust <- if (case$cluster) "+ cluster(g)" else if (case$weights == "survey") "+ cluster(id)"
  terms <- paste("x + z + f", if (case$strata) "+ strata(s)", robust)
  fit <- coxph(as.formula(paste("Surv(entry, time, event) ~", terms)), rows, weights = w,
               ties = case$ties, model = TRUE,
               control = coxph.control(eps = 1e-12, toler.chol = 1e-13, iter.max = 50))
  events <- rows[rows$event == 1, ]
  events <- events[order(events$s * case$strata, events$time), ]
  schoenfeld <- residuals(fit, "schoenfeld")[!duplicated(events$id), ]
  curves <- lapply(1:2, function(i) {
    whole <- survfit(fit, rows[first[i], ], conf.type = "log-log")
    later <- survfit(fit, rows[first[i], ], start.time = case$given + 1e-6)
    lapply(list(whole, later), summary, times = unlist(case$times), extend = TRUE)
  })
  pick <- function(which, name) t(sapply(curves, function(pair) pair[[which]][[name]]))
  list(coef = unname(coef(fit)), se = sqrt(diag(fit$var)), log_likelihood = fit$loglik[2],
       tests = unname(c(2 * diff(fit$loglik), fit$wald.test, fit$score, fit$rscore)),
       martingale = unname(residuals(fit)[first]),
       deviance = unname(residuals(fit, "deviance")[first]),
       score = unname(residuals(fit, "score")[first, ]),
       dfbeta = unname(rowsum(residuals(fit, "dfbeta"), rows$id)),
       schoenfeld = unname(schoenfeld),
       proportional_hazards = unname(cox.zph(fit)$table[, "chisq"]),
       curves = pick(1, "surv"), curves_given = pick(2, "surv"),
       curve_se = pick(1, "std.err"), curve_se_given = pick(2, "std.err"))
}

cases <- jsonlite::read_json(files[1])
jsonlite::write_json(lapply(cases, analyse), files[2], digits = 12, auto_unbox = TRUE)
