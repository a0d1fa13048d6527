"""Constraints: exact linear ones, and descents along any."""
