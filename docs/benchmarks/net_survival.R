# Time relsurv on its colorectal cancers, repeated to a number of rows. For net_survival.py.
suppressMessages(library(relsurv))
rows <- colrec[rep_len(seq_len(nrow(colrec)), as.integer(commandArgs(TRUE))), ]
seconds <- replicate(3, system.time(rs.surv(
  Surv(time, stat) ~ 1, rows, slopop, method = "pohar-perme", type = "kaplan-meier",
  rmap = list(age = age, sex = sex, year = diag)
))[["user.self"]])
cat(min(seconds))
