"""The immutable values that pass between the stages, and their conversions."""
