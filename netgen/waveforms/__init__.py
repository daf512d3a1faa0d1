"""Identification of a model from records in time."""
