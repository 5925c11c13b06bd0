"""Spectral elements: Gauss-Lobatto-Legendre quadrilaterals and hexahedra, in displacement form."""
