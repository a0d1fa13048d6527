"""Distributions that algorithms fit and sample. Internal."""
