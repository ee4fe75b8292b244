"""A database-backed catalogue of mortality-law fits."""

__version__ = "0.1.0"
