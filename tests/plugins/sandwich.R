# Each term's prewhitened error, at the bandwidth that sandwich chooses for that term alone.
prewhitened <- function(y, X, tau, kernel) {
  parts <- scored(y, X, tau, NULL)
  influence <- sweep(parts$scores, 2, colMeans(parts$scores)) %*% parts$bread
  unit <- diag(ncol(X))
  model <- as_sandwich(influence, unit)
  terms <- seq_len(ncol(X))
  bandwidths <- sapply(terms, function(j) {
    sandwich::bwAndrews(model, kernel = kernel, weights = unit[j, ], prewhite = 1)
  })
  errors <- sapply(terms, function(j) {
    covariance <- sandwich::kernHAC(
      model, kernel = kernel, bw = bandwidths[j], prewhite = 1, adjust = FALSE, tol = 0
    )
    sqrt(covariance[j, j])
  })
  list(bandwidths = bandwidths, errors = errors)
}
