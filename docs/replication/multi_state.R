# State probabilities and Cox models from survival and etm, for multi_state_against_r.py.
suppressMessages({
  library(survival)
  library(etm)
})
files <- commandArgs(TRUE)
states <- c("a", "b", "c", "dead")

answer <- function(case) {
  rows <- as.data.frame(case$rows)
  rows$from <- factor(rows$from, states)
  rows$to <- factor(rows$to, c("censor", states))
  in_a <- c(1, 0, 0, 0)
  # survfit keeps a move at the start itself, so its start is just after ours.
  later <- rows[rows$stop > case$start, ]
  later$start <- pmax(later$start, case$start)
  curve <- survfit(Surv(start, stop, to) ~ 1, later, id = id, istate = from, p0 = in_a)
  at <- summary(curve, times = case$times, extend = TRUE)

  allowed <- table(rows$from, factor(rows$to, states)) > 0
  moves <- with(rows, data.frame(
    id = seq_along(id), entry = start, exit = stop,
    from = as.character(from), to = as.character(to)
  ))
  greenwood <- etm(moves, states, unclass(allowed), "censor", s = case$start)
  errors <- sapply(states, function(state) {
    sqrt(trcov(greenwood, paste("a", state), timepoints = case$times))
  })

  # In survival 3.5-3, naming any ties gives a multi-state coxph Breslow's, so Efron's go one by one.
  pairs <- which(t(allowed), arr.ind = TRUE)
  efron <- apply(pairs, 1, function(pair) {
    stays <- rows[rows$from == states[pair[2]], ]
    coef(coxph(Surv(start, stop, to == states[pair[1]]) ~ x, stays, eps = 1e-11))
  })
  breslow <- coxph(Surv(start, stop, to) ~ x, rows, id = id, istate = from,
                   ties = "breslow", eps = 1e-11)
  predicted <- survfit(breslow, data.frame(x = 0.5), p0 = in_a)
  last <- findInterval(case$times, predicted$time)
  list(
    shares = c(at$pstate), greenwood = c(errors), coef = unname(efron),
    cox_shares = c(predicted$pstate[last, 1, ])
  )
}
cases <- jsonlite::fromJSON(files[1], simplifyDataFrame = FALSE)
jsonlite::write_json(lapply(cases, answer), files[2], digits = NA)
