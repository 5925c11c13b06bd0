"""Tools to write SIMD kernels as ordinary formulas, compile them and cache them."""
