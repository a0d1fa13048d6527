"""Which search is asked next, and how its results return to it in batches."""
