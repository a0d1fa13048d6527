"""Finding minima that the noise hides, by regression."""
