"""Differential pairs: which ports they are, their checks, and their figures."""
