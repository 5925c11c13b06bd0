"""Stable, quiet perfectly matched layers for elastic waves in any medium."""

__version__ = "0.1.0"
