"""The space, the ask/tell optimizer and the algorithm interface. Internal: import from the top."""
