"""Gridded models in files. Each reader is lazy, so that a scan reads only the boundary."""
