"""The ratios of each face of a gridded model."""
