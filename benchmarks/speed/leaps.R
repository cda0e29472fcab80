# Arguments: a file of doubles holding [A y] by columns, n, m, the method, and the largest size.
# Prints the seconds of regsubsets alone, then one line of 0-based columns for each size.
arguments <- commandArgs(trailingOnly = TRUE)
if (!requireNamespace("leaps", quietly = TRUE)) quit(status = 3)
n <- as.integer(arguments[2])
m <- as.integer(arguments[3])
data <- matrix(readBin(arguments[1], "double", n * (m + 1)), n)
A <- data[, 1:m]
y <- data[, m + 1]
colnames(A) <- 0:(m - 1)
search <- function() {
  leaps::regsubsets(A, y, method = arguments[4], nvmax = as.integer(arguments[5]),
                    intercept = FALSE, really.big = TRUE)
}
timed <- function() {
  started <- Sys.time()
  fit <<- search()
  as.numeric(Sys.time() - started, units = "secs")
}
seconds <- timed()
if (seconds < 2) seconds <- timed() # The first call also loads code.
cat(seconds, "\n")
chosen <- summary(fit)$which
for (size in seq_len(nrow(chosen))) cat(sort(as.integer(colnames(chosen)[chosen[size, ]])), "\n")
