# Print the package, its version and the median seconds of one call, on the rows of a CSV file.
suppressMessages(library(survival))
arguments <- commandArgs(TRUE)
rows <- read.csv(arguments[1])
X <- as.matrix(rows[grep("^x", names(rows))])
call <- parse(text = arguments[2])
clock <- if (arguments[3] == "process_time") c("user.self", "sys.self") else "elapsed"
once <- function() sum(system.time(eval(call))[clock])
first <- once()
package <- if (grepl("glmnet", arguments[2])) "glmnet" else "survival"
cat(package, format(packageVersion(package)), if (first > 20) first else median(replicate(3, once())))
