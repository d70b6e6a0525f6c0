"""From columns to findings, with one small class a design."""
