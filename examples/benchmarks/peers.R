# Print the median seconds of one call in R, on the rows of a CSV file.
suppressMessages(library(survival))
arguments <- commandArgs(TRUE)
rows <- read.csv(arguments[1])
X <- as.matrix(rows[grep("^x", names(rows))])
call <- parse(text = arguments[2])
once <- function() system.time(eval(call))[["elapsed"]]
first <- once()
cat(if (first > 20) first else median(replicate(3, once())))
