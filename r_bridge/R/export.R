# Results in the classes that R's users know.

write_rds <- function(value, path) saveRDS(value, path)

make_randtests <- function(columns, null) {
  need("ade4")
  tests <- unpack_frame(columns)
  made <- lapply(seq_len(nrow(tests)), function(k) {
    test <- ade4::as.randtest(null[, k], tests$statistic[k], call = call("spagen", tests$test[k]))
    test$sim <- null[, k]
    test$pvalue <- tests$p_value[k]  # ours counts a tie within rounding as reaching the statistic
    test
  })
  stats::setNames(made, tests$test)
}

make_spca <- function(parts) {
  ids <- parts$links$ids
  on_axes <- function(values, rows) {
    as.data.frame(`dimnames<-`(values, list(rows, paste("Axis", parts$ranks))))
  }
  # The cosines between the principal axes and the spatial ones.
  cosines <- crossprod(parts$pca, parts$li) / colSums(parts$pca^2)
  # summary() evaluates the call's `obj`. In an environment, the table is not printed with the call.
  held <- new.env(parent = emptyenv())
  held$table <- `dimnames<-`(parts$table, list(ids, if (ncol(parts$table) == nrow(parts$c1)) parts$alleles))
  result <- list(
    tab = held$table,
    eig = parts$eig,
    nfposi = sum(parts$eig[parts$ranks] > 0),
    nfnega = sum(parts$eig[parts$ranks] < 0),
    c1 = on_axes(parts$c1, parts$alleles),
    li = on_axes(parts$li, ids),
    ls = on_axes(parts$ls, ids),
    as = on_axes(cosines, paste("PCA Axis", seq_len(nrow(cosines)))),
    call = call("spca", obj = call("$", held, "table"), scale = parts$scale),
    xy = if (length(parts$xy)) `rownames<-`(as.matrix(unpack_frame(parts$xy)), ids),
    lw = make_listw(parts$links)
  )
  structure(result, class = "spca")
}
