"""Person-time on several time scales."""
