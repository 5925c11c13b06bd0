"""One recipe for each outside solver: the settings that it has, in its own names and units."""
