"""The ways to simulate. The likeliest winner comes first, since its cost prunes the others."""

from hamsim_compiler.methods.coalesce import Coalesce
from hamsim_compiler.methods.custom import Custom
from hamsim_compiler.methods.driven.fitted import FittedDrive
from hamsim_compiler.methods.driven.standard import Clocked
from hamsim_compiler.methods.factorised import FactorisedMultirate
from hamsim_compiler.methods.fitted import Fitted
from hamsim_compiler.methods.long_range import LongRange
from hamsim_compiler.methods.multiproduct import MultiproductMethod
from hamsim_compiler.methods.multirate import Multirate
from hamsim_compiler.methods.qdrift import QDrift
from hamsim_compiler.methods.qsp import QSP
from hamsim_compiler.methods.sparse import Sparse
from hamsim_compiler.methods.split import Split
from hamsim_compiler.methods.subsystems import Subsystems
from hamsim_compiler.methods.tiles import Tiles
from hamsim_compiler.methods.uniform import Commuting, Uniform
from hamsim_compiler.planner.method import Method

METHODS: list[type[Method]] = [
    Sparse,
    Commuting,
    Subsystems,
    FactorisedMultirate,
    LongRange,
    Fitted,
    Multirate,
    Uniform,
    Split,
    Coalesce,
    QDrift,
    MultiproductMethod,
    Tiles,
    Custom,
    QSP,
    FittedDrive,
    Clocked,
]
