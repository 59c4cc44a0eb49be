"""Quantum signal processing: its polynomials, its phase factors and its circuit."""
