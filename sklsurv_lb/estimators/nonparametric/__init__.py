"""Curves that assume no form, one for each design."""
