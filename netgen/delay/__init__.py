"""A long line as two small rational models, its ends, joined by ideal lines."""
