"""Exact circuits for 1-sparse fragments. Each is one block, with some of its angles fixed."""
