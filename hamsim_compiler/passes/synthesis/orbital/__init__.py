"""Gates for fermionic fragments: Givens networks, and the diagonal layers between them."""
