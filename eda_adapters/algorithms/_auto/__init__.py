"""AutoEDA: a portfolio of searches, one to a file."""
