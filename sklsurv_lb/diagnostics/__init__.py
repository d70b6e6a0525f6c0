"""Checks that a sample meets the assumptions of a method."""
