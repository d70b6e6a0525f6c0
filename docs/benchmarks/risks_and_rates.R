# Time R's Fine-Gray fit or its person-years on a file from risks_and_rates.py, in CPU seconds.
suppressMessages(library(survival))
arguments <- commandArgs(TRUE)
rows <- read.csv(arguments[2])
used <- if (arguments[1] == "fine_gray") system.time({
  rows$state <- factor(rows$cause, 0:2)
  rows$id <- seq_len(nrow(rows))
  terms <- paste0("x", 0:9)
  long <- finegray(reformulate(c(terms, "id"), "Surv(entry, time, state)"), rows, etype = "1", id = id)
  answer <- coef(coxph(reformulate(terms, "Surv(fgstart, fgstop, fgstatus)"), long, weights = fgwt, cluster = id))[1]
}) else system.time({
  answer <- sum(pyears(Surv(time - entry, event) ~ tcut(entry, c(seq(0, 100, 5), 999)) +
                       tcut(born + entry, c(seq(1950, 2050, 5), 9999)), rows, scale = 1)$pyears)
})
cat(used[["user.self"]] + used[["sys.self"]], format(answer, digits = 12))
