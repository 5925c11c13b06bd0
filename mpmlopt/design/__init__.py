"""Reflection, the search for the quietest stable layer, and recipes for other solvers."""
