"""One log-linear model, fitted to counts that an estimator has modified."""
