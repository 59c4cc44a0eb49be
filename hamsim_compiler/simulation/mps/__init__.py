"""Simulation of wide chains on matrix-product states."""
