"""The types that the stages hand to each other. No I/O and no Qiskit."""
