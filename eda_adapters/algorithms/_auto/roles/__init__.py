"""When each kind of search starts, from where, and with what share of the evaluations."""
