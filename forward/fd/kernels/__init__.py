"""The generated kernels of the finite-difference scheme."""
