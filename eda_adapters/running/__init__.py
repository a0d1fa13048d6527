"""Calling a user's function: the loop, workers, stopping, saving, interrupts and progress."""
