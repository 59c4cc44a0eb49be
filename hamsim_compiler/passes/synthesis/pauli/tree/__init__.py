"""Synthesis with moves only along a tree of coupled qubits, so that no routing is needed.

A term's *level* takes the place of its weight. It is one more than the moves that bring the term
to a single qubit: one to fill each gap in its Steiner tree, and one for each edge of that tree.
"""
