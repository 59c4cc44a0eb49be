"""The sources of evidence for an error, in the order in which they are asked."""

from typing import Any

from hamsim_compiler.evaluators.bounds import BoundEvaluator
from hamsim_compiler.evaluators.chain import ChainEvaluator, ObservedChainEvaluator
from hamsim_compiler.evaluators.clusters import (
    ClusterEvaluator,
    LightConeEvaluator,
    StretchEvaluator,
)
from hamsim_compiler.evaluators.coulomb import CoulombEvaluator
from hamsim_compiler.evaluators.driven import DrivenClusterEvaluator, LegEvaluator, SolverEvaluator
from hamsim_compiler.evaluators.lines import LineEvaluator
from hamsim_compiler.evaluators.matrix import MatrixEvaluator
from hamsim_compiler.evaluators.observed import (
    FrontEvaluator,
    IntervalEvaluator,
    PropagationEvaluator,
)
from hamsim_compiler.evaluators.orbitals import (
    CoupledClusterEvaluator,
    DeterminantEvaluator,
    ExpectationEvaluator,
    LevelEvaluator,
    ShiftEvaluator,
)
from hamsim_compiler.evaluators.state_vector import StateVectorEvaluator
from hamsim_compiler.evaluators.subspace import SubspaceEvaluator
from hamsim_compiler.evaluators.worst_state import WorstStateEvaluator, WorstStretchEvaluator
from hamsim_compiler.planner.evaluator import Evaluator

EVALUATORS: list[type[Evaluator[Any]]] = [
    DeterminantEvaluator,
    ExpectationEvaluator,
    LevelEvaluator,
    LineEvaluator,
    CoupledClusterEvaluator,
    ShiftEvaluator,
    StateVectorEvaluator,
    MatrixEvaluator,
    LightConeEvaluator,
    PropagationEvaluator,
    FrontEvaluator,
    ObservedChainEvaluator,
    IntervalEvaluator,
    ClusterEvaluator,
    ChainEvaluator,
    CoulombEvaluator,
    StretchEvaluator,
    SubspaceEvaluator,
    WorstStateEvaluator,
    WorstStretchEvaluator,
    SolverEvaluator,
    DrivenClusterEvaluator,
    LegEvaluator,
    BoundEvaluator,
]
