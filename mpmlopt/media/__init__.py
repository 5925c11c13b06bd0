"""Elastic media: stiffness, orientation and wave speeds."""
