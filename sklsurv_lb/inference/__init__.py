"""The hypothesis tests, one a file, with their result type and shared engine."""
