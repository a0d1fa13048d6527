"""What was told: outcomes, their scores, and the record of a run."""
