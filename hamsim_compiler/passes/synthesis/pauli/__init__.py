"""Pauli synthesis: from ordered terms to gates.

``ladder`` and ``network`` each build a Pauli network (``moves``). ``portfolio`` runs them and cuts
the results into sweeps (``synthesised_step``), and ``lowering`` writes the gates.
"""
