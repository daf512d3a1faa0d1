"""Which models to try, and which to keep."""
