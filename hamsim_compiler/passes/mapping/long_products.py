"""Long products of ladder operators, reduced to one factor for each mode."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from hamsim_compiler.ir.fermion import LadderTerms

# Up to three-body terms, multiplying out all 64 strings is quicker than reducing the product.
LONGEST_PLAIN = 6


def shortened(terms: LadderTerms, num_modes: int) -> Iterator[LadderTerms]:
    """The same sum, in which "mode" ``num_modes + p`` stands for p†p, or with a dagger for pp†."""
    repeats = (np.diff(np.sort(terms.modes, axis=1), axis=1) == 0).any(axis=1)
    repeats &= len(terms.daggers) > LONGEST_PLAIN
    if not repeats.all():
        yield LadderTerms(terms.daggers, terms.modes[~repeats], terms.coefficients[~repeats])
    by_pattern = defaultdict(list)
    for modes, value in zip(
        terms.modes[repeats].tolist(), terms.coefficients[repeats], strict=True
    ):
        sign, factors = _by_mode(modes, terms.daggers, num_modes)
        if sign:
            by_pattern[tuple(factors.values())].append((list(factors), sign * value))
    for daggers, rows in by_pattern.items():
        places, values = zip(*rows, strict=True)
        yield LadderTerms(daggers, np.array(places, np.int64), np.array(values, complex))


def _by_mode(
    modes: Sequence[int], daggers: Sequence[bool], num_modes: int
) -> tuple[int, dict[int, bool]]:
    """The sign of sorting the product by mode, or 0 if it vanishes, and each factor's dagger."""
    first, last = dict[int, bool](), dict[int, bool]()
    odd = swaps = 0  # Bit p of ``odd`` is set after an odd number of operators on mode p.
    for mode, dagger in zip(modes, daggers, strict=True):
        if last.get(mode) == dagger:
            return 0, {}
        first.setdefault(mode, dagger)
        last[mode] = dagger
        swaps += (odd >> mode + 1).bit_count()
        odd ^= 1 << mode
    # The daggers on a mode alternate, and a a† a = a, so at most the outer two are left.
    factors = {mode + num_modes * (first[mode] != last[mode]): last[mode] for mode in sorted(last)}
    return -1 if swaps % 2 else 1, factors
