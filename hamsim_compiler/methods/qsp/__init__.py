"""Quantum signal processing on a block encoding of the Pauli terms (Low and Chuang 2017).

Its bound is nearly tight and its cost follows from the 1-norm, so nothing is searched for.
"""

import contextlib
import functools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hamsim_compiler.bounds import NamedBound, rounding_error
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Indices, count
from hamsim_compiler.ir.schedule import Repeat, Sweep
from hamsim_compiler.methods.qsp.block_encoding import ChunkedEncoding
from hamsim_compiler.methods.qsp.candidate import CNOTS_PER_AND, Processed, as_rotations, rounding
from hamsim_compiler.methods.qsp.circuit import SignalProcessor
from hamsim_compiler.methods.qsp.long_series import MOST_LONG_DEGREE, LongSeries
from hamsim_compiler.methods.qsp.phases import MOST_DEGREE
from hamsim_compiler.methods.qsp.segments import error_bound, least_error, lowest_degree, segments
from hamsim_compiler.options.fields import OptionGroup, Whole, option
from hamsim_compiler.planner.evolution import Control
from hamsim_compiler.planner.method import Method
from hamsim_compiler.planner.selection import Selection
from hamsim_compiler.report.text import plural
from hamsim_compiler.simulation.statevector.evolution import hamiltonian_operator
from hamsim_compiler.simulation.statevector.sector import Sector

# Shares of the error, for dropped terms and for alias sampling. The cost grows only with the
# logarithm of what they leave, and of the second.
_DROP, _ROUNDING = 0.25, 0.3
_MOST_BITS = 44
# About the least error for each rotation at which its Clifford+T word can be checked.
_CHECKED_WORD = 4e-12
# Up to so many qubits the norm of H is found, which shortens a long series.
_MOST_DENSE_QUBITS = 8


class QSP(Method):
    """A step is a segment of the time, with a polynomial of its own ``degree``."""

    names, form = ("qsp",), Processed
    can_drop, follows_objective, is_quick = True, False, True

    class Parameters(OptionGroup):
        degree: Whole | None = option(
            None,
            "For qsp: the polynomial's degree in each segment; by default from the error.",
            form=f"must be even, from 2 to {MOST_LONG_DEGREE:,} (more steps stand in for more)",
            follows=("time", "error", "steps", "metric"),
            ge=2,
            le=MOST_LONG_DEGREE,
            multiple_of=2,
        )
        alias_bits: Whole | None = option(
            None,
            "For qsp with clifford+t: the bits of alias sampling; 0 takes rotations instead.",
            follows=("time", "error", "gateset", "ancillas", "metric"),
            ge=0,
            le=_MOST_BITS,
        )

    parameters: Parameters

    def check(self) -> None:
        if self.is_named:
            for why in (why for why, is_so in self._unmet.items() if is_so):
                raise InputError(f"formula 'qsp' {why}")
            # The planner would refuse this too, but without naming an error that would do.
            angle = self.system.norm * self.accuracy.drift_time(self.evolution)
            floor = rounding_error(angle + 1) + self.accuracy.phase_rounding(self.evolution)
            if angle and self.accuracy.formula_error < floor:
                self.candidates()

    def applies(self) -> bool:
        search = self.search
        if search.formula != "auto" or not search.ancillas or search.steps:
            return self.is_named
        # A search for an energy is for one period of a formula, which is then repeated.
        return not (self.accuracy.metric.is_spectral or any(self._unmet.values()))

    @classmethod
    def has_ancillas(cls, parameters: Parameters) -> bool:
        return True

    @classmethod
    def describe(cls, recipe: Mapping[str, Any]) -> str:
        segments = plural(recipe["steps"], "segment")
        return f"quantum signal processing, {segments} of degree {recipe['degree']}"

    def candidates(self) -> list[Processed]:
        return [candidate for candidate, _ in self._sized()]

    def enter(self, selection: Selection) -> None:
        if self._least_cost(selection.objective) >= selection.limit[0]:
            return
        # Phasing or mixed words may make a rival's rotations cheaper than their number says.
        rival, model, most = selection.best, self.machine.t_cost, math.inf
        limits = self.accuracy.error, self.search.ancillas or 0
        if rival and model and selection.objective == "rotations":
            most = model.t_gates(rival.candidate.program(rival.steps), *limits)
        for candidate, steps in self._sized():
            if model is None or model.t_gates(candidate.outline(steps), *limits) < most:
                selection.enter_at(candidate, steps)

    @property
    def _unmet(self) -> dict[str, object]:
        search = self.search
        words = ("grouping", "ordering", "synthesis")
        fixed = [name for name in words if getattr(search, name) != "auto"]
        fixed += ["order"] * bool(search.order) + ["rank"] * bool(search.rank)
        return {
            f"is no product formula; leave out {' and '.join(fixed)}": fixed,
            "takes Pauli terms, of which this matrix has too many": not self.system.has_paulis,
            "takes Pauli terms; leave out colouring": search.colouring not in (None, "pauli"),
            "needs a number as the time, for its phase factors": self.evolution.is_symbolic,
            "has a bound on its error; use guarantee 'bound', and verify to measure it": (
                self.accuracy.guarantee == "measured"
            ),
            "cannot aim at max_two_qubit; give an error": search.max_two_qubit is not None,
            "takes no phase_estimation; estimate with method 'qubitization' costs that": (
                self.evolution.control is Control.PHASE_ESTIMATION
            ),
            "needs gateset 'clifford+t' for alias_bits": (
                self.parameters.alias_bits and not self.machine.keeps_toffolis
            ),
        }

    @functools.cached_property
    def _drop(self) -> float:
        error = self._room * self.accuracy.drift_time(self.evolution) / abs(self.evolution.time)
        share = float(f"{_DROP * error / self.accuracy.error:.2g}")
        return share if self.search.drop is None else self.search.drop

    @functools.cached_property
    def _kept(self) -> Indices:
        """At least one term, so that there is something to encode."""
        kept, sizes = self.cache.kept(self._drop), np.abs(self.cache.hamiltonian.coefficients)
        return kept if len(kept) else np.array([sizes.argmax()])

    @functools.cached_property
    def _room(self) -> float:
        """The distance between unitaries that the formula's error allows."""
        error = self.accuracy.formula_error
        if self.accuracy.metric.is_spectral:
            return 0.9999 * math.sin(min(error * abs(self.evolution.time), 1.0))
        return min(0.9999 * error / self.accuracy.sensitivity, 1.0)

    def _least_cost(self, objective: str) -> float:
        """Of SELECT alone, in λt queries. It spares a job that has a cheaper circuit the rest."""
        terms = self.cache.hamiltonian.take(self._kept)
        queries, ands = terms.one_norm * abs(self.evolution.time) + 2, max(0, len(terms) - 2)
        if objective == "rotations":
            return as_rotations(self.accuracy, self.machine, 2 * queries, queries * ands)
        letters = int(count(terms.x | terms.z).sum())
        is_lowered = objective == "two-qubit" or not self.machine.keeps_toffolis
        return queries * (letters * (objective != "depth") + 2 * CNOTS_PER_AND * ands * is_lowered)

    def _sized(self) -> Iterator[tuple[Processed, int]]:
        """One for each encoding that fits the ancillas and the error, with its steps."""
        built = [self._fitted(encoding) for encoding in self._encodings()]
        needs = [own.ancillas for _, own in built]
        fewest, allowed = min(needs), self.search.ancillas
        if allowed is not None and fewest > allowed:
            raise InputError(f"formula 'qsp' needs {fewest} ancillas here, not {allowed}")
        if allowed is None:
            allowed = max(needs) if self.machine.keeps_toffolis else fewest
        return (each for pair in built if pair[1].ancillas <= allowed for each in self._both(*pair))

    def _encodings(self) -> Iterator[ChunkedEncoding]:
        terms, bits = self.cache.hamiltonian.take(self._kept), self.parameters.alias_bits
        plain, chunked = (ChunkedEncoding.of(terms, in_chunks=each) for each in (False, True))
        for encoding in [plain, chunked] if len(chunked.sizes) < len(terms) else [plain]:
            if not bits or len(terms) == 1:
                yield encoding
            if bits != 0 and self.machine.keeps_toffolis and len(encoding.sizes) > 1:
                yield from [encoding.sampled(bits)] if bits else self._sampled(encoding)

    def _sampled(self, encoding: ChunkedEncoding) -> list[ChunkedEncoding]:
        """With the fewest bits that round the weights within their share, if any do."""
        share = _ROUNDING * self._room / abs(self.evolution.time)
        first = max(1, math.floor(math.log2(encoding.one_norm / share)) - 4)
        found = (encoding.sampled(bits) for bits in range(first, _MOST_BITS + 1))
        return next(([each] for each in found if each.error <= share), [])

    def _fitted(self, encoding: ChunkedEncoding) -> tuple[ChunkedEncoding, SignalProcessor]:
        """With a lookup that is narrowed until the ancillas suffice, if that can be."""
        allowed, control = self.search.ancillas, self.evolution.control
        widest = math.inf if allowed is None else allowed
        while True:
            own = SignalProcessor(replace(encoding, widest=widest), self.evolution.time, control)
            if allowed is None or own.ancillas <= allowed or not encoding.bits or not widest:
                return encoding, own
            widest = widest // 2 if widest > 2 * encoding.signal else 0

    def _both(
        self, encoding: ChunkedEncoding, own: SignalProcessor
    ) -> Iterator[tuple[Processed, int]]:
        """In segments of a low degree, and as a long series, as far as either meets the error."""
        steps, degree = self.search.steps, self.parameters.degree
        leftover, time = self.cache.lacking(self._kept)[0], abs(self.evolution.time)
        angle, lost = encoding.one_norm * time, rounding(self.evolution, self.accuracy, encoding)
        room = self._room - leftover * time - lost
        if room < (floor := least_error(angle)) and not (steps and degree):
            needed = (floor + lost) / (1 - _DROP) / self._room * self.accuracy.error
            if self.machine.keeps_toffolis:
                needed = max(needed, _CHECKED_WORD * (angle + 20) * (2 * len(encoding.sizes) + 3))
            remedy = f"floating point rounds it too much; an error of {1.6 * needed:.0e} would do"
            remedy += ", without steps and degree" * bool(steps or degree)
            if max(leftover * time, encoding.error * time) > _ROUNDING * self._room:
                remedy = "drop fewer terms" if leftover > encoding.error else "leave out alias_bits"
            raise InputError(f"error {self.accuracy.error:g} is out of reach for qsp: {remedy}")
        if degree and degree > MOST_DEGREE:
            yield self._long(own, angle, room)
            return
        has_long = False
        if not degree and not lowest_degree(angle, steps or 1, room):
            with contextlib.suppress(InputError):
                yield self._long(own, angle, room)
                has_long = True
        with contextlib.suppress(*[InputError] * has_long):
            steps, low = segments(angle, room, steps, degree)
            yield self._candidate(own, low, lambda count: error_bound(angle, count, low)), steps

    def _long(self, plain: SignalProcessor, angle: float, room: float) -> tuple[Processed, int]:
        steps, degree, encoding = self.search.steps, self.parameters.degree, plain.encoding
        series, control = LongSeries.of(angle, self._fill(encoding), room), self.evolution.control
        own = SignalProcessor(encoding, self.evolution.time, control, series.scale)
        if (allowed := self.search.ancillas) is not None and own.ancillas > allowed:
            raise InputError(f"degree {degree} needs {own.ancillas} ancillas here, not {allowed}")
        if degree is None:
            steps, degree = series.segments(room, steps, MOST_DEGREE + 2) or (None, None)
        elif steps is None:
            steps = series.fewest_steps(room, degree)
        if not steps or not degree or series.angle / steps > degree:
            raise InputError(f"degree {degree} cannot meet the error; leave out steps and degree")
        bound = functools.partial(series.error, degree=degree)
        return replace(self._candidate(own, degree, bound), series=series), steps

    def _fill(self, encoding: ChunkedEncoding) -> float:
        """A bound on the block's norm. Under a control that is off, the block is 1."""
        terms, size = encoding.terms, encoding.terms.num_qubits
        if size > _MOST_DENSE_QUBITS or self.evolution.control is Control.IDLE:
            return 1.0
        apply = hamiltonian_operator(terms, Sector.everything(size))
        matrix = np.array([apply(column) for column in np.eye(1 << size, dtype=complex)])
        norm = float(np.abs(np.linalg.eigvalsh(matrix)).max()) + encoding.error
        # Rounded up, so that the last digits of the eigenvalues decide nothing.
        return min(1.0, math.ceil(1000 * norm / encoding.one_norm + 1e-6) / 1000)

    def _candidate(
        self, own: SignalProcessor, degree: int, bound: Callable[[int], float]
    ) -> Processed:
        (leftover, dropped), encoding = self.cache.lacking(self._kept), own.encoding
        choices = {"formula": "qsp", "degree": degree, "alias_bits": encoding.bits}
        return Processed(
            *self.cache.task,
            choices=choices | {"drop": self._drop},
            tree=functools.partial(Repeat, Sweep("segment")),
            bound=lambda steps, _: NamedBound(
                bound(steps), "a bound on truncating the Jacobi-Anger series"
            ),
            order=1,
            leftover=leftover,
            dropped=dropped,
            is_symmetric=True,
            is_periodic=False,
            brings_control=True,
            encoding=encoding,
            processor=own,
            degree=degree,
        )
