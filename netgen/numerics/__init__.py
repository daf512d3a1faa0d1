"""Bases, least squares and eigenproblems, on dimensionless arrays."""
