"""The SymPy derivation of the 2D eigenvalue derivatives."""
