"""Arithmetic and table lookups, from Toffolis and temporary ANDs."""
