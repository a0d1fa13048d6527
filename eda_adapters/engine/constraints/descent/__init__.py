"""One descent along the constraints: sequential quadratic programming."""
