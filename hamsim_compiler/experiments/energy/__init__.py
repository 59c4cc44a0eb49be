"""The lowest level of a Hamiltonian: the plan of its circuits, and the fit of their counts."""
