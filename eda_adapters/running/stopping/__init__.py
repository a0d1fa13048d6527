"""When a run ends, and what is said about it."""
