# Time survfit on a file of stays, with standard errors. For multi_state.py.
suppressMessages(library(survival))
rows <- read.csv(commandArgs(TRUE))
rows$to <- factor(rows$to, c("censor", "a", "b", "c", "dead"))
cat(system.time(survfit(Surv(start, stop, to) ~ 1, rows, id = id, istate = from))[["user.self"]])
