"""Input validation: arguments, covariates, dates and tied times."""
