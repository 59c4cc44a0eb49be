"""All that it takes to turn a backend's raw results into a run. It is plain data, to be stored."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from hamsim_compiler.backends.ibm.results import Mean
from hamsim_compiler.backends.sampling import BITS, ENOUGH_TWIRLS, Shots
from hamsim_compiler.driver.phase_estimation import outcome_energy
from hamsim_compiler.experiments.answers import Planned, answer
from hamsim_compiler.experiments.dynamics.peaks import fitted_peaks
from hamsim_compiler.experiments.noise.estimation import Batch, estimated
from hamsim_compiler.experiments.noise.scheme import Scheme, parities
from hamsim_compiler.ir.bits import Flags, Indices, bit_string, from_bit_string
from hamsim_compiler.ir.program import READ, REGISTERS
from hamsim_compiler.report.record import ErrorFigure
from hamsim_compiler.report.runs import Expectation, Peak, Point, Run, TotalError

# On IBM's noise models, faults make peaks of up to about this share of the strongest.
_MOST_GHOST = 0.4


@dataclass(frozen=True)
class Moment:
    """One time, with the exact value of each observable, where that is known.

    ``doubts`` has each one's error that no shots will tell: the formula's, and that of noise which
    is not mitigated. The rest is as in a ``Point``.
    """

    time: float
    two_qubit: int
    error: ErrorFigure
    exact: dict[str, float | None]
    doubts: dict[str, float] = field(default_factory=dict)
    mitigation: list[str] = field(default_factory=list)
    total_error: TotalError | None = None
    weighed: list[TotalError] = field(default_factory=list)


class _Share(NamedTuple):
    """What one evolution or one circuit adds to an observable."""

    value: float
    error: float
    bias: float = 0.0
    raw: float = math.nan


@dataclass(frozen=True)
class Setting:
    """One circuit, whose result counts ``weight`` times toward an observable at a moment.

    A sampled one measures the sum of each coefficient times the sign that its bits' parity gives.
    The Estimator gives the sum itself. With no ``observable``, it is for counts and occupations.
    """

    moment: int
    weight: float
    observable: str | None = None
    constant: float = 0.0
    bits: list[list[int]] = field(default_factory=list)
    coefficients: list[float] = field(default_factory=list)


@dataclass(frozen=True)
class Phase:
    """In phase estimation, a signed outcome j means the energy ``reference + j * spacing``.

    ``success`` is the chance of a shot without a fault, or 0 if that is not known.
    """

    reference: float
    spacing: float
    success: float = 0.0

    def window(self, bits: int) -> tuple[float, float]:
        """The energies that so many bits span."""
        half = self.spacing * 2 ** (bits - 1)
        return self.reference - half, self.reference + half

    def peaks(self, outcomes: Flags) -> list[Peak]:
        """From the lowest energy."""
        (shots, bits), window = outcomes.shape, self.window(outcomes.shape[1])
        found = (
            Peak(outcome_energy(place, bits, window), odds, (odds * (1 - odds) / shots) ** 0.5)
            for place, odds in fitted_peaks(outcomes @ (1 << np.arange(bits)), 1 << bits)
        )
        return sorted(found, key=lambda peak: peak.energy)

    def lowest_level(self, peaks: list[Peak]) -> Peak:
        """The first of the peaks that neither faults nor the tails of stronger ones can make."""
        ghost = min(_MOST_GHOST, (1 - self.success) / self.success if self.success else 1.0)
        least = ghost * max(peak.weight for peak in peaks)

        def tails(peak: Peak) -> float:
            """Twice the envelope of Fejér's kernel, since a peak takes in two outcomes."""
            return sum(
                2 * other.weight * (self.spacing / math.pi / (other.energy - peak.energy)) ** 2
                for other in peaks
                if other.weight > peak.weight
            )

        return next(peak for peak in peaks if peak.weight >= max(least, tails(peak)))


@dataclass(frozen=True)
class Analysis:
    """Mode p is occupied if bit p of ``vacancies`` differs from the parity of ``modes[p]``.

    ``particles`` is the number that the Hamiltonian conserves, if it does. An energy or a spectrum
    is ``planned`` whole, and needs only the shots that read all zeros. With a ``scheme``, the
    sampled circuits are those of the ``batches``, in turn.
    """

    source: str
    backend: str
    qubits: int
    shots: int
    modes: list[list[int]]
    vacancies: str
    particles: int | None
    post_select: bool
    moments: list[Moment]
    sampled: list[Setting]
    estimated: list[Setting]
    notes: list[str]
    phase: Phase | None = None
    planned: Planned | None = None
    scheme: Scheme | None = None
    batches: list[Batch] = field(default_factory=list)

    @property
    def register(self) -> str:
        """The register with the results."""
        return BITS if self.phase is None else REGISTERS[READ]

    def read(
        self, samples: Sequence[Shots], means: Sequence[Mean], jobs: list[str]
    ) -> Run | Planned:
        """From the results of the sampled settings and the estimated ones. One may be empty."""
        shots = samples[0].total if samples else means[0].shots
        if self.planned is not None:
            hits = [int((~each.bits.any(axis=1)).sum()) for each in samples]
            return answer(replace(self.planned, jobs=jobs), hits, shots, _dispersion(samples))
        if self.phase is not None:
            return self._read_phase(self.phase, samples[0].bits, jobs, shots)
        sums: list[dict[str, list[_Share]]] = [{} for _ in self.moments]
        counts, kept, strays = dict[int, dict[str, int]](), dict[int, float](), [0.0]

        def add(setting: Setting, name: str, value: float, error: float) -> None:
            share = _Share(setting.weight * (value + setting.constant), setting.weight * error)
            sums[setting.moment].setdefault(name, []).append(share)

        def count(moment: int, own: Shots) -> tuple[Flags, Indices]:
            occupied = parities(own.bits, self.modes) ^ from_bit_string(self.vacancies)
            twirls = own.twirls
            if self.particles is not None:
                is_right = occupied.sum(axis=1) == self.particles
                strays.append((len(occupied) - is_right.sum()) / own.total)
                if self.post_select:
                    occupied, twirls = occupied[is_right], twirls[is_right]
            counts[moment], kept[moment] = tally(occupied), len(occupied) / own.total
            return occupied, twirls

        waiting = iter(samples)
        for batch in self.batches if samples else ():
            assert self.scheme is not None
            figures, plain = estimated(self.scheme, batch, waiting)
            for name, row in zip(self.scheme.names, (batch.weight * figures).tolist(), strict=True):
                sums[batch.moment].setdefault(name, []).append(_Share(*row))
            count(batch.moment, plain)
            shots = plain.total
        for setting, own in zip(self.sampled, waiting, strict=bool(samples) and not self.batches):
            if setting.observable is not None:
                signs = 1.0 - 2 * parities(own.bits, setting.bits)
                add(setting, setting.observable, *_mean(signs @ setting.coefficients, own.twirls))
                continue
            occupied, twirls = count(setting.moment, own)
            for mode, column in enumerate(occupied.T):
                add(setting, f"n{mode}", *_mean(column, twirls))
        for setting, mean in zip(self.estimated, means, strict=bool(means)):
            add(setting, str(setting.observable), mean.value, mean.error)

        points = [
            Point(
                moment.time,
                counts.get(k, {}),
                kept.get(k, 0.0),
                {name: _total(sums[k].get(name), moment, name) for name in moment.exact},
                moment.two_qubit,
                moment.error,
                moment.mitigation,
                moment.total_error,
                moment.weighed,
            )
            for k, moment in enumerate(self.moments)
        ]
        notes = list(self.notes)
        if max(strays) > 0.01 and not (self.post_select or self.batches):
            notes.append(
                f"{max(strays):.0%} of the shots have a wrong particle number; try post_select."
            )
        if 0 in kept.values():
            notes.append("No shot was kept, so some values are missing.")
        if means and means[0].shots != shots:
            notes.append(f"Each circuit for energies and operators took {means[0].shots:,} shots.")
        if any(mean.is_extrapolated for mean in means):
            notes.append("Standard errors leave out any bias of the extrapolation to zero noise.")
        total = sum(each.total for each in samples) if self.batches else 0
        return replace(self._as_run(points, jobs, shots, notes), total_shots=total or None)

    def _read_phase(self, phase: Phase, outcomes: Flags, jobs: list[str], shots: int) -> Run:
        (moment,), peaks = self.moments, phase.peaks(outcomes)
        lowest = phase.lowest_level(peaks)
        uncertainty, exact = moment.error.value or phase.spacing / 2, moment.exact["energy"]
        found = {"energy": Expectation(lowest.energy, uncertainty, exact, uncertainty=uncertainty)}
        point = Point(moment.time, tally(outcomes), 1.0, found, moment.two_qubit, moment.error)
        notes = [
            "The energy is that of the lowest level found. Its error is half the step between "
            "outcomes plus the formula's error."
        ]
        if exact is not None and abs(exact - lowest.energy) > 2 * uncertainty:
            notes.append("The exact energy is the lowest level's, and this run found another.")
        if lowest is not peaks[0]:
            notes.append("The peaks below it are so weak that faults or tails can make them.")
        run = self._as_run([point], jobs, shots, self.notes + notes)
        return replace(run, peaks=peaks, window=phase.window(outcomes.shape[1]))

    def _as_run(self, points: list[Point], jobs: list[str], shots: int, notes: list[str]) -> Run:
        """These points, with what the experiment says of itself."""
        facts, last = (self.source, self.backend, jobs, self.qubits, shots), points[-1]
        return Run(*facts, last.counts, last.kept, last.observables, points, notes)


def tally(rows: Flags) -> dict[str, int]:
    """How often each row occurs, the commonest first."""
    distinct, counts = np.unique(rows, axis=0, return_counts=True)
    order = np.argsort(-counts, kind="stable")
    return {bit_string(distinct[k]): int(counts[k]) for k in order}


def _dispersion(samples: Sequence[Shots]) -> float:
    """The variance of the hits among a circuit's twirls, over what the shots alone would give."""
    seen, expected = 0.0, 0.0
    for bits, _, twirls in samples:
        hits = ~bits.any(axis=1)
        seen += float((np.bincount(twirls, hits - hits.mean()) ** 2).sum())
        expected += float(hits.var() * len(bits) * (1 - 1 / (twirls.max() + 1)))
    return max(1.0, seen / expected) if expected else 1.0


def _mean(values: np.ndarray, twirls: Indices) -> tuple[float, float]:
    """With its standard error. Shots that share a twirl share its errors, so they are a cluster."""
    if len(values) < 2:
        return float(values[0]) if len(values) else math.nan, math.nan
    mean, count = float(values.mean()), len(np.unique(twirls))
    error = float(values.std(ddof=1)) / math.sqrt(len(values)) if count < ENOUGH_TWIRLS else 0.0
    if count > 1:
        spread = math.hypot(*np.bincount(twirls, values - mean)) / len(values)
        error = max(error, spread * math.sqrt(count / (count - 1)))
    return mean, error


def _total(shares: list[_Share] | None, moment: Moment, name: str) -> Expectation:
    values, errors, biases, raws = zip(*(shares or [_Share(math.nan, math.nan)]), strict=True)
    doubt = math.hypot(*errors, sum(map(abs, biases)), moment.doubts.get(name, math.nan))
    figures = sum(values), math.hypot(*errors), doubt, sum(raws)
    value, error, uncertainty, raw = (each if math.isfinite(each) else None for each in figures)
    return Expectation(value, error, moment.exact[name], uncertainty=uncertainty, raw=raw)
