"""The built-in molecules."""

import math

from hamsim_compiler.frontend.chemistry.geometry import Atom, Geometry


def chain(bond: float, *symbols: str) -> tuple[Atom, ...]:
    """Atoms on a line, evenly spaced."""
    return tuple((symbol, (0.0, 0.0, k * bond)) for k, symbol in enumerate(symbols))


def _hydride(centre: str, hydrogens: int, bond: float, degrees: float) -> tuple[Atom, ...]:
    """Hydrogens spaced evenly round an axis, with this angle between neighbouring bonds."""
    radius = bond * math.sin(math.radians(degrees) / 2) / math.sin(math.pi / hydrogens)
    height = math.sqrt(bond**2 - radius**2)
    angles = (math.tau * k / hydrogens for k in range(hydrogens))
    ring = (("H", (radius * math.cos(a), radius * math.sin(a), height)) for a in angles)
    return ((centre, (0.0, 0.0, 0.0)), *ring)


# In ångström. The first five are those of Mehendale et al., with water and ammonia stretched.
MOLECULES = {
    name: Geometry(name, atoms, basis, has_own_unit=True)
    for name, atoms, basis in (
        ("h2", chain(1.0, "H", "H"), "sto-3g"),
        ("lih", chain(1.0, "Li", "H"), "sto-3g"),
        ("beh2", chain(1.0, "H", "Be", "H"), "sto-3g"),
        ("h2o", _hydride("O", 2, 1.9, 104.5), "sto-3g"),
        ("nh3", _hydride("N", 3, 1.9, 107.0), "sto-3g"),
        ("n2", chain(1.098, "N", "N"), "sto-3g"),
        ("h2o_631g", _hydride("O", 2, 0.958, 104.5), "6-31g"),
    )
}
