"""An order of bonds in which their gates run in few parallel rounds."""

from __future__ import annotations

import numpy as np
import rustworkx as rx

from hamsim_compiler.ir.bits import Indices


def by_colour(pairs: Indices) -> Indices:
    """By an edge colouring, which on a bipartite graph has as few colours as there can be."""
    graph = rx.PyGraph()
    graph.extend_from_edge_list([(a, b) for a, b in pairs.tolist()])
    colour = (
        rx.graph_bipartite_edge_color if rx.is_bipartite(graph) else rx.graph_misra_gries_edge_color
    )
    colours = colour(graph)
    return np.argsort([colours[edge] for edge in range(len(pairs))], kind="stable")
