"""The gates that a circuit is delivered in. The first target that applies is taken."""

from hamsim_compiler.targets.clifford_t import CliffordT
from hamsim_compiler.targets.device import DeviceTarget
from hamsim_compiler.targets.target import Target

TARGETS: list[type[Target]] = [DeviceTarget, Target, CliffordT]
