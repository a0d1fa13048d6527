"""The user's function and constraints, as a worker evaluates them."""
