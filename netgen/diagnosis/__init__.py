"""What is wrong with the data, and the repairs that a user can ask for."""
