"""Which of a device's qubits to use, and in what order."""
