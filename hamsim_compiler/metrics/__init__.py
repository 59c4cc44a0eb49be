"""The distances from exact evolution. The first that a job can have is its default."""

from hamsim_compiler.metrics.energy import EnergyMetric
from hamsim_compiler.metrics.observable import ObservableMetric
from hamsim_compiler.metrics.operator import OperatorMetric
from hamsim_compiler.metrics.state import StateMetric
from hamsim_compiler.planner.accuracy import Metric

METRICS: list[Metric] = [StateMetric(), OperatorMetric(), EnergyMetric(), ObservableMetric()]
