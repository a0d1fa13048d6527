"""Estimation-of-distribution algorithms for the tools people already tune with."""
