# Times each expression of calls.R on the *.in arrays of the working folder; see harness.py.
local({
  arguments <- commandArgs(TRUE)
  budget <- as.numeric(arguments[1])
  for (package in arguments[-1]) {
    if (!require(package, character.only = TRUE, quietly = TRUE)) quit(status = 3)
  }
  for (file in Sys.glob("*.in")) {
    values <- readBin(file, "double", file.size(file) / 8)
    array <- values[-seq_len(1 + values[1])]
    if (values[1] > 1) dim(array) <- values[1 + seq_len(values[1])]
    assign(sub("\\.in$", "", file), array, globalenv())
  }
  options(warn = -1)
  set.seed(1)
  now <- function() unclass(Sys.time())
  measure <- function(call) {
    before <- gc(reset = TRUE)["Vcells", "used"]
    answer <- as.double(call())
    peak <- 8 * (gc()["Vcells", "max used"] - before) / 1e6
    times <- numeric()
    cpu <- sum(proc.time()[1:2])
    wall <- now()
    while (length(times) < 3 || now() - wall < budget) {
      start <- now()
      call()
      times[length(times) + 1] <- now() - start
    }
    c(median(times), peak, (sum(proc.time()[1:2]) - cpu) / (now() - wall), answer)
  }
  calls <- parse("calls.R")
  for (k in seq_along(calls)) {
    try(writeBin(measure(as.function(list(calls[[k]]), globalenv())), paste0(k, ".out")))
  }
})
