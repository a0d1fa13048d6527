"""Cheap models of the objective that choose among an algorithm's candidates. Internal."""
