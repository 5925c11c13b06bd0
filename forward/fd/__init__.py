"""Velocity-stress finite differences on the rotated staggered grid."""
