# One workload in melt: Rscript melt.R TASK FILE ROWS COLUMNS. Prints seconds, MiB and the answer.
suppressMessages(library(melt))
given <- commandArgs(trailingOnly = TRUE)
shape <- as.integer(given[3:4])
x <- matrix(readBin(given[2], "double", prod(shape)), shape[1], byrow = TRUE)
one <- el_control(nthreads = 1L)
rows <- if (given[1] %in% c("regression", "logistic")) as.data.frame(x)
summarise <- function(fit) c(sigTests(fit)$statistic, confint(fit, control = one))

call <- switch(given[1],
  test = function() chisq(el_mean(x, rep(0, ncol(x)), control = one)),
  interval = function() confint(el_mean(x, 0, control = one), control = one),
  regression = function() summarise(el_lm(V1 ~ ., rows, control = one)),
  logistic = function() summarise(el_glm(V1 ~ ., binomial, rows, control = one)),
  region = function() t(confreg(el_mean(x, c(0, 0), control = one), npoints = 100L, control = one)@.Data),
  tests = function() apply(x, 1, function(sample) chisq(el_mean(sample, 0, control = one)))
)

# Most of its memory is outside R's heap, so only the system can report it.
resident <- function(field) {
  if (!file.exists("/proc/self/status")) return(NaN)
  as.numeric(gsub("\\D", "", grep(field, readLines("/proc/self/status"), value = TRUE))) / 1024
}
seconds <- function(number) sum(system.time(for (k in seq_len(number)) answer <<- call())[1:2]) / number

before <- resident("VmRSS")
best <- seconds(1)
memory <- resident("VmHWM") - before
if (best < 5) best <- min(replicate(3, seconds(ceiling(0.2 / max(best, 0.001)))))
cat(sprintf("%.17g", c(best, memory, answer)), sep = "\n")
