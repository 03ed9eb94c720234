# Mantel's correlations by vegan, and distances between populations by adegenet.

as_dist <- function(values) {
  size <- round((1 + sqrt(1 + 8 * length(values))) / 2)
  structure(values, Size = size, Diag = FALSE, Upper = FALSE, class = "dist")
}

# `terms` starts with distance. A pair that does not count is NA in all of them and in `genetic`.
run_mantel <- function(genetic, terms) {
  need("vegan")
  plain <- function(term) {
    vegan::mantel(as_dist(genetic), as_dist(term), permutations = 0, na.rm = TRUE)$statistic
  }
  partial <- function(k) {
    # vegan holds one matrix constant, so any others are first taken out of all three.
    three <- cbind(genetic, terms[[k]], terms[-k][[1]])
    if (length(terms) > 2) {
      rest <- do.call(cbind, terms[-k][-1])
      three <- stats::residuals(stats::lm(three ~ rest, na.action = stats::na.exclude))
    }
    sides <- lapply(1:3, function(j) as_dist(unname(three[, j])))
    vegan::mantel.partial(sides[[1]], sides[[2]], sides[[3]], permutations = 0,
                          na.rm = TRUE)$statistic
  }
  list(
    r = vapply(terms, plain, 0),
    partial = if (length(terms) > 1) vapply(seq_along(terms), partial, 0) else NA_real_,
    slope = unname(stats::coef(stats::lm(genetic ~ do.call(cbind, terms)))[-1]),
    reference = cite("vegan", c("mantel", "mantel.partial"))
  )
}

# dist.genpop takes a locus that a population lacks as if it had no allele in common with any other.
chord_distances <- function(x, population) {
  need("adegenet")
  populations <- adegenet::genind2genpop(x, pop = factor(population), quiet = TRUE)
  populations <- populations[order(as.numeric(adegenet::popNames(populations))), ]
  copies <- rowsum(t(populations@tab), as.integer(populations@loc.fac))
  complete <- colSums(copies == 0) == 0
  values <- as.matrix(adegenet::dist.genpop(populations, method = 2))
  values[!outer(complete, complete, "&")] <- NA
  list(values = as.vector(stats::as.dist(values)), reference = cite("adegenet", "dist.genpop"))
}
