"""Exact simulation on state vectors, within the symmetry sector that a formula can reach."""
