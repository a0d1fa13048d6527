"""Noisy objectives: searching through the noise, and recommending a point with a measured value."""
