"""Spectra: the operators of each kind, the plan of their circuits, and the fit of the counts."""
