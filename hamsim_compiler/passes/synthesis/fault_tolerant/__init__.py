"""Clifford+T words, Toffoli arithmetic, and the phase estimation that is costed in them."""
