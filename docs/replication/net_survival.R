# The pieces from Epi and net survival from relsurv, for net_survival_against_r.py.
suppressMessages({library(jsonlite); library(Epi); library(relsurv)})
files <- commandArgs(TRUE)
YEAR <- 365.241  # relsurv's

answer <- function(case) {
  rows <- as.data.frame(case$rows)
  followed <- Lexis(
    entry = list(since = entry, attained = age + entry, period = year + entry),
    exit = list(since = time), exit.status = died, entry.status = 0L, data = rows, notes = FALSE
  )
  for (scale in names(case$breaks)) {
    followed <- splitLexis(followed, c(case$breaks[[scale]], Inf), scale)
  }
  followed <- followed[order(followed$lex.id, followed$since), ]
  bands <- lapply(names(case$breaks), function(scale) timeBand(followed, scale, "left"))
  pieces <- with(followed, cbind(
    lex.id - 1, do.call(cbind, bands), since, since + lex.dur, lex.Xst, lex.dur
  ))

  # Calendar years are of one length here, as they are in decimal years.
  ages <- case$ages
  years <- case$years
  as_date <- function(year) as.Date("1970-01-01") + (year - 1970) * YEAR
  table <- structure(
    array(case$rates / YEAR, c(length(ages), length(years), 2)),
    dimnames = list(age = ages, year = years, sex = c("male", "female")),
    dimid = c("age", "year", "sex"), type = c(2, 3, 1),
    cutpoints = list(ages * YEAR, as_date(years), NULL), class = "ratetable"
  )
  days <- with(rows, data.frame(
    days = time * YEAR, died, age = age * YEAR, year = as_date(year), sex
  ))
  net <- function(steps) summary(times = case$times * YEAR, rs.surv(
    Surv(days, died) ~ 1, days, table, method = "pohar-perme", type = "kaplan-meier",
    add.times = steps * YEAR
  ))
  # relsurv takes the deaths and the population's hazard since its last time in one factor. Where
  # times are coarse, it needs more of them to approach the product in continuous time.
  coarse <- net(case$times)
  fine <- net(seq(1 / 64, max(case$times), 1 / 64))
  list(pieces = unname(pieces), estimate = fine$surv, se = fine$std.err, coarse = coarse$surv)
}

cases <- fromJSON(files[1], simplifyDataFrame = FALSE)
write_json(lapply(cases, answer), files[2], digits = NA)
