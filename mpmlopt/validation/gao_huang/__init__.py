"""Gao and Huang's experiments: a run file for each energy curve, and their claims."""
