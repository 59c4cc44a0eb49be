"""Gate programs as Qiskit circuits and OpenQASM, devices, and runs on Aer and at IBM."""
