"""The Trotter error of each partitioning, side by side."""
