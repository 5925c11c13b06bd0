"""The standard staggered grid, with finite differences or Fourier derivatives."""
