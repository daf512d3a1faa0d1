"""The version of netgen."""

__version__ = "0.2.0"
