"""Ground states of Pauli sums, to start from: by exact diagonalisation, and by DMRG."""
