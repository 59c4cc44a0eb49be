"""Product formulas for a Hamiltonian that changes with time."""
