"""Constraints: exact linear ones, models of the others, and descents along them."""
