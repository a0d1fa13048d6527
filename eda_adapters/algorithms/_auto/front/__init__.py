"""What AutoEDA does with several objectives."""
