"""Choosing a point to recommend, and measuring it, by repeats."""
