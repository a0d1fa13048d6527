"""Several objectives: the front, and the single scores that lead an algorithm along it."""
