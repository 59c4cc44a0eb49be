"""Simulation on a list of basis states, for systems past the size of a state vector."""
