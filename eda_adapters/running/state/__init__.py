"""What a run holds, and the steps that change it."""
