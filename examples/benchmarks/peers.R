# Print the median seconds of one call in R, on the rows of a CSV file.
suppressMessages(library(survival))
arguments <- commandArgs(TRUE)
rows <- read.csv(arguments[1])
X <- as.matrix(rows[grep("^x", names(rows))])
call <- parse(text = arguments[2])
invisible(eval(call))
cat(median(replicate(3, system.time(eval(call))[["elapsed"]])))
