"""Hamiltonians that change with time, H(t) = Σ f_k(t)·H_k, and the formulas for them."""
