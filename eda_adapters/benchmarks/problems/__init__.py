"""Test problems, and the referee that counts evaluations."""
