# Answer the cases of model_matrix_against_r.py: each formula's model matrix, for the repeated rows.
suppressMessages({library(splines); library(jsonlite)})
files <- commandArgs(TRUE)
answer <- function(case) {
  rows <- as.data.frame(setNames(case$columns, paste0("v", seq_along(case$columns))))
  rows <- rows[rep(seq_len(nrow(rows)), case$counts), ]
  tryCatch({
    frame <- suppressWarnings(model.frame(as.formula(paste("~", case$r)), rows, na.action = na.pass))
    design <- model.matrix(attr(frame, "terms"), frame)
    unname(design[cumsum(case$counts), -1, drop = FALSE])
  }, error = function(error) conditionMessage(error))
}
cases <- fromJSON(files[1], simplifyDataFrame = FALSE, simplifyMatrix = FALSE)
write_json(lapply(cases, answer), files[2], digits = 15, na = "null", auto_unbox = TRUE)
