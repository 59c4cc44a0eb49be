"""Signals ⟨ψ|exp(-iHt)|ψ⟩: the circuits that sample one, and the levels that it is made of."""
