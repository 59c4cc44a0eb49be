"""Gate programs as Qiskit circuits and OpenQASM, and runs on Aer."""
