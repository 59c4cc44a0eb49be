"""Block encodings of Hamiltonians, and the quantum walks over them."""
