"""Where points are evaluated: here, through a map, by an executor, or on processes."""
