"""Results and procedures for models with endogenous regressors."""
