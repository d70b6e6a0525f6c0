"""Models built on other scikit-learn estimators."""
