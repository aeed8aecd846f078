# Writes the simulated files beside it, with `Rscript make.R`, so that the tests read what R itself saves.
ids <- c("s01", "s02", "s03")
regions <- c("PCC", "V1", "Pr\u00e9cuneus", "MT")
series <- lapply(1:3, function(subject) {
  signal <- function(scan, region) sin(scan / 4 + subject * region) + region * cos(scan / 5 + subject^2)
  matrix(round(outer(1:20, 1:4, signal), 2), 20, dimnames = list(NULL, regions))
})
names(series) <- ids
saveRDS(series, "list.rds")
saveRDS(lapply(series, function(one) data.frame(one, time = 1:20, check.names = FALSE)), "frames.rds")

bold <- simplify2array(series)
save(bold, file = "array.rda", compress = "xz")

scans <- data.frame(subject = factor(rep(ids, each = 20)), time = 1:20, do.call(rbind, series), check.names = FALSE)
people <- data.frame(id = 1:12, age = 21:32, iq = 101:112)
helper <- function(x) x + 1
save(scans, people, helper, file = "wide.RData", compress = "bzip2")

long <- data.frame(id = scans$subject, scan = scans$time, roi = rep(regions, each = 60), y = unlist(scans[-(1:2)], use.names = FALSE))
class(long) <- c("tbl_df", "tbl", "data.frame")
saveRDS(long, "long.rds", version = 2)

integers <- round(100 * series$s01)
storage.mode(integers) <- "integer"
integers[3, 1] <- NA
saveRDS(integers, "integers.rds")
