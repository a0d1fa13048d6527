"""One module per algorithm. Internal: import the classes from the top-level package."""
