"""The stability of absorbing layers, by analysis."""
