"""What must be accurate, and how closely."""
