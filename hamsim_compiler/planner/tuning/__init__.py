"""Tuning the multirate formula: which excitations to sweep how often, and which to drop."""
