# One coxph for each column, with the likelihood ratio against the adjusters on the same rows.
suppressPackageStartupMessages({
  library(survival)
  library(jsonlite)
})
paths <- commandArgs(trailingOnly = TRUE)
control <- coxph.control(eps = 1e-11, toler.chol = 1e-13, iter.max = 100)

screen <- function(case) {
  rows <- as.data.frame(lapply(case$rows, unlist))
  outcome <- with(rows, Surv(entry, time, event))
  if (isTRUE(case$timed)) {
    columns <- lapply(case$carriers, function(who) replace(numeric(nrow(rows)), unlist(who) + 1, 1))
    return(system.time(for (x in columns) coxph(outcome ~ a + b + x, rows))[["elapsed"]])
  }
  figures <- sapply(case$columns, function(column) {
    rows$x <- vapply(column, function(value) if (is.null(value)) NA_real_ else value, 0)
    known <- !is.na(rows$x)
    null <- coxph(outcome ~ a + b + strata(site), rows, subset = known, control = control)
    fit <- suppressWarnings(coxph(outcome ~ a + b + x + strata(site), rows, control = control))
    p <- pchisq(2 * (fit$loglik[2] - null$loglik[2]), 1, lower.tail = FALSE)
    c(coef(fit)[["x"]], sqrt(vcov(fit)["x", "x"]), p)
  })
  list(coef = figures[1, ], se = figures[2, ], p = figures[3, ], q = p.adjust(figures[3, ], "BH"))
}

write_json(lapply(read_json(paths[1]), screen), paths[2], digits = NA, auto_unbox = TRUE)
