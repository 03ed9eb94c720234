# Mantel's correlations by vegan, and distances between individuals and populations by adegenet.

as_dist <- function(values) {
  size <- round((1 + sqrt(1 + 8 * length(values))) / 2)
  structure(values, Size = size, Diag = FALSE, Upper = FALSE, class = "dist")
}

# `terms` starts with distance. A pair that does not count is NA in all of them and in `genetic`.
run_mantel <- function(genetic, terms, method) {
  need("vegan")
  slope <- unname(stats::coef(stats::lm(genetic ~ do.call(cbind, terms)))[-1])
  if (method == "spearman") {
    # Values that are equal on paper must tie.
    genetic <- signif(genetic, 10)
    terms <- lapply(terms, signif, 10)
  }
  plain <- function(term) {
    vegan::mantel(as_dist(genetic), as_dist(term), method, permutations = 0,
                  na.rm = TRUE)$statistic
  }
  partial <- function(k) {
    # vegan holds one matrix constant, so any others are first taken out of all three.
    all <- do.call(cbind, c(list(genetic), terms[k], terms[-k]))
    if (method == "spearman") all <- apply(all, 2, rank, na.last = "keep")
    three <- all[, 1:3]
    if (length(terms) > 2) {
      rest <- all[, -(1:3)]
      three <- stats::residuals(stats::lm(three ~ rest, na.action = stats::na.exclude))
    }
    sides <- lapply(1:3, function(j) as_dist(unname(three[, j])))
    vegan::mantel.partial(sides[[1]], sides[[2]], sides[[3]], permutations = 0,
                          na.rm = TRUE)$statistic
  }
  list(
    r = vapply(terms, plain, 0),
    partial = if (length(terms) > 1) vapply(seq_along(terms), partial, 0) else NA_real_,
    slope = slope,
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

# d² is half the squared Euclidean distance, but for missing calls.
individual_distances <- function(x, statistic) {
  need("adegenet")
  if (statistic == "shared_alleles") {
    values <- stats::as.dist(1 - adegenet::propShared(x))
    return(list(values = as.vector(values), reference = cite("adegenet", "propShared")))
  }
  values <- as.vector(stats::dist(adegenet::tab(x)))
  list(values = if (statistic == "squared") values^2 / 2 else values,
       complete = !anyNA(adegenet::tab(x)), reference = cite("adegenet", "tab"))
}
