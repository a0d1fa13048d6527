"""The kinds of search that AutoEDA runs."""
