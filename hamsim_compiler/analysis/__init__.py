"""Simulation, error bounds and resource counts. Reads the IR and changes none of it."""
