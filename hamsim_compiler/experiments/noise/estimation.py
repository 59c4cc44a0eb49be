"""From the shots of one evolution's circuits to values without noise, and how far to trust them.

Noise draws each term toward its value in pure noise. The echo gives the rate of that, up to a
factor. The amplified circuits give the factor, which all observables share, and each one's own
departure from this law. Both have a prior, so the data count as far as their shots allow, and
the posterior's width is the bias that may be left. Shots that share a twirl share its errors,
so the whole analysis is repeated on bootstrap samples of the twirls.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from hamsim_compiler.backends.sampling import Shots
from hamsim_compiler.experiments.noise.forecast import MOST_EXPONENT
from hamsim_compiler.experiments.noise.methods import (
    ECHO,
    EXTRAPOLATION,
    FEWEST_KEPT,
    MOST_SELECTED_QUBITS,
    POST_SELECTION,
    READOUT,
    SYMMETRY,
)
from hamsim_compiler.experiments.noise.scheme import Scheme, parities
from hamsim_compiler.ir.bits import Flags, Reals, from_bit_string

_SAMPLES, _MOST_GROUPS = 100, 128
# The priors' widths: of the logarithm of the shared factor, with an echo and with a forecast.
_FACTOR_DOUBT, _FORECAST_DOUBT = 0.3, 0.7
# Of a term's departure for each unit of its damping, without post-selection and with it; and of
# an observable's, for each unit of its correction. The data may call for a multiple of both.
_DEPARTURE, _SELECTED_DEPARTURE, _OWN_DOUBT = 0.09, 0.25, 0.1
_MULTIPLES = {0.7: 0.55, 1.4: 0.42, 3.5: 0.03}
# A fault that post-selection misses changes a basis state more than it does an evolved one.
_SELECTED_FACTOR = 0.6
# Of a term's exponent, about the mean of the terms that are as long.
_RATE_DOUBT = 0.3
# The departure's law holds to first order only, so this share of it stays unknown.
_UNSEEN = 0.3
# The exponent that is assumed where nothing tells it.
_UNKNOWN = 0.1
# Observables share their shots, so each counts for less than an independent test of the law.
_EVIDENCE = 0.5


@dataclass(frozen=True)
class Batch:
    """One evolution, which counts ``weight`` times toward a moment.

    For each observable, the calibration gives the exponent of its damping, and the ``bias`` that
    is left unless that is undone.
    """

    moment: int
    weight: float
    methods: list[str]
    exponents: list[float]
    bias: list[float]


class _Law(NamedTuple):
    """How noise damps each term, before the amplified circuits are seen.

    It has the ``rates`` in each sample, the ``doubt`` in their shared factor, the width of its
    ``departures``, and the ``gains`` of its damping in the amplified circuits.
    """

    rates: Reals
    doubt: float
    departures: Reals
    gains: Reals


def estimated(scheme: Scheme, batch: Batch, samples: Iterator[Shots]) -> tuple[Reals, Shots]:
    """Take the batch's circuits from the samples.

    Returns:
        A row for each observable, with its value, its standard error, the bias that may be left
        and its raw value; and the shots of the plain circuit in the first basis.
    """
    methods, weights = batch.methods, scheme.weights
    plain = [next(samples) for _ in scheme.bases]
    amplified = [next(samples) for _ in scheme.bases if EXTRAPOLATION in methods]
    echo, readout = (next(samples) if name in methods else None for name in (ECHO, READOUT))
    reader = _Reader(scheme, readout)
    if POST_SELECTION in methods:
        reader.select(plain[:1] if echo is None else [plain[0], echo])
    first = reader.terms(plain)
    if echo is None and not amplified:
        values, bias = first @ weights, np.array(batch.bias)
    else:
        rates = (weights != 0) @ np.array(batch.exponents)
        rates = np.tile(np.where(rates > 0, rates, _UNKNOWN), (len(first), 1))
        rates = rates if echo is None else reader.rates(echo)
        third = reader.terms(amplified) - reader.centres if amplified else None
        selected = np.arange(len(weights)) < reader.selected
        law = _Law(
            rates * np.where(selected & (echo is not None), _SELECTED_FACTOR, 1.0),
            _FORECAST_DOUBT if echo is None else _FACTOR_DOUBT,
            np.where(selected, _SELECTED_DEPARTURE, _DEPARTURE),
            # Two faults can hide each other from post-selection, so its bias grows faster.
            3 + 3 * selected * (1 - reader.kept),
        )
        values, bias = _undamped(first - reader.centres, third, law, weights)
        values += reader.centres @ weights
        if readout is None:
            bias = np.hypot(bias, batch.bias)
    if SYMMETRY in methods:  # Equal sites may well share their bias.
        values, bias = values @ scheme.averaging, bias @ np.abs(scheme.averaging)
    pairs = zip(plain, scheme.bases, strict=True)
    raw = (
        np.concatenate([1 - 2 * parities(s.bits, b.bits).mean(axis=0) for s, b in pairs]) @ weights
    )
    reach = np.abs(weights).sum(axis=0)
    value, scatter = np.clip(values[0], -reach, reach), values[1:].std(axis=0, ddof=1)
    scatter = np.minimum(scatter, reach)
    limited = scatter, np.minimum(bias, np.sqrt(reach**2 - scatter**2))
    return np.column_stack([value + scheme.constants, *limited, raw + scheme.constants]), plain[0]


class _Reader:
    """Means of terms with the readout corrected. Row 0 is the run's, and the rest are resampled."""

    def __init__(self, scheme: Scheme, readout: Shots | None) -> None:
        self._scheme = scheme
        self._generator, self._start = np.random.default_rng(0), from_bit_string(scheme.start)
        # How many of the first terms are post-selected, and the share of their shots that is kept.
        self._size, self.selected, self.kept = len(self._start), 0, 1.0
        # Each term's value in pure noise, and the share of each bit's sign that reading leaves.
        self.centres, self._contrasts = np.zeros(len(scheme.bits)), np.ones((1, self._size))
        if readout is not None:
            self._contrasts = np.maximum(
                self._means(readout, [[k] for k in range(self._size)]), 0.1
            )

    def select(self, circuits: list[Shots]) -> None:
        """Post-select the first basis, if these circuits keep enough shots."""
        if min(self._scheme.is_kept(each.bits).sum() for each in circuits) < FEWEST_KEPT:
            return
        bits = self._scheme.bases[0].bits
        self.selected, self.kept = len(bits), float(self._scheme.is_kept(circuits[0].bits).mean())
        if self._size <= MOST_SELECTED_QUBITS:
            outcomes = self._outcomes()
            signs = 1 - 2.0 * parities(outcomes[self._scheme.is_kept(outcomes)], bits)
            self.centres[: len(bits)] = signs.mean(axis=0)

    def terms(self, circuits: list[Shots]) -> Reals:
        """From a circuit for each basis."""
        pairs = enumerate(zip(circuits, self._scheme.bases, strict=True))
        return np.hstack(
            [self._read(own, b.bits, not k and self.selected > 0) for k, (own, b) in pairs]
        )

    def rates(self, echo: Shots) -> Reals:
        """The exponent by which the echo damps a string of Z on each term's bits."""
        bits, cut = self._scheme.bits, self.selected
        found = np.hstack(
            [self._read(echo, bits[:cut], cut > 0), self._read(echo, bits[cut:], False)]
        )
        ideal = 1 - 2.0 * parities(self._start[None], bits)[0] - self.centres
        left = np.divide(
            found - self.centres, ideal, np.ones_like(found), where=np.abs(ideal) > 1e-9
        )
        # A fault or two in so many shots could have gone unseen.
        variances = left[1:].var(axis=0) + (4 / echo.total / np.maximum(np.abs(ideal), 1e-9)) ** 2
        kinds = np.array([2 * len(each) + (k < cut) for k, each in enumerate(bits)])
        for own in (kinds == kind for kind in set(kinds.tolist())):
            mean = np.average(left[:, own], axis=1, weights=ideal[own] ** 2 + 1e-12)[:, None]
            spread = (_RATE_DOUBT * (1 - mean[0])) ** 2
            spread = np.maximum(spread, np.mean((left[0, own] - mean[0]) ** 2 - variances[own]))
            left[:, own] = mean + (left[:, own] - mean) * spread / (spread + variances[own])
        return np.asarray(-np.log(np.clip(left, np.exp(-MOST_EXPONENT), 1 - 1 / echo.total)))

    def _read(self, shots: Shots, bits: list[list[int]], selects: bool) -> Reals:
        if not selects:
            factors = np.ones((len(self._contrasts), len(bits)))
            for place, each in enumerate(bits):
                factors[:, place] = self._contrasts[:, each].prod(axis=1)
            return np.asarray(self._means(shots, bits) / factors)
        if self._size > MOST_SELECTED_QUBITS:
            kept = self._scheme.is_kept(shots.bits)
            return self._means(Shots(shots.bits[kept], shots.total, shots.twirls[kept]), bits)
        # The readout is undone on each twirl's outcomes, and only then are wrong ones dropped.
        outcomes, rows = self._outcomes(), []
        kept = self._scheme.is_kept(outcomes)
        numbers = shots.bits @ (1 << np.arange(self._size))
        for own in _by_twirl(numbers, shots):
            counts = np.bincount(own, minlength=len(kept)).astype(float)
            for bit, contrast in enumerate(self._contrasts[0]):
                halves = counts.reshape(-1, 2, 1 << bit)
                moved = (halves[:, 0] - halves[:, 1]) * (1 / contrast - 1) / 2
                halves[:, 0] += moved
                halves[:, 1] -= moved
            rows.append(counts[kept])
        signs = 1 - 2.0 * parities(outcomes[kept], bits)
        return self._resampled(np.array(rows) @ signs, np.sum(rows, axis=1))

    def _means(self, shots: Shots, bits: list[list[int]]) -> Reals:
        twirls = _by_twirl(shots.bits, shots)
        sums = [len(own) - 2.0 * parities(own, bits).sum(axis=0) for own in twirls]
        return self._resampled(np.array(sums), np.array([len(own) for own in twirls]))

    def _resampled(self, sums: Reals, sizes: Reals) -> Reals:
        """Drawing one twirl fewer than there are makes the variance unbiased."""
        count = len(sizes)
        draws = self._generator.multinomial(max(count - 1, 1), [1 / count] * count, _SAMPLES)
        draws = np.vstack([np.ones(count), draws])
        return np.asarray(draws @ sums / np.maximum(draws @ sizes, 1.0)[:, None])

    def _outcomes(self) -> Flags:
        return np.asarray(np.arange(1 << self._size)[:, None] >> np.arange(self._size) & 1 > 0)


def _by_twirl(rows: np.ndarray, shots: Shots) -> list[np.ndarray]:
    """Many twirls are taken in groups, which are as independent as they are."""
    groups = shots.twirls // (1 + shots.twirls.max(initial=0) // _MOST_GROUPS)
    return np.split(rows, np.flatnonzero(np.diff(groups)) + 1)


def _undamped(first: Reals, third: Reals | None, law: _Law, weights: Reals) -> tuple[Reals, Reals]:
    """The values in each sample, and their bias, from the plain and the amplified terms."""
    squares, found = weights**2 + 1e-300, list[tuple[Reals, Reals, Reals]]()
    measured, unit = first[0] @ weights, (law.departures * np.expm1(law.rates[0])) ** 2 @ squares
    for score in np.linspace(-3, 3, 19):
        exponents = np.minimum(np.exp(law.doubt * score) * law.rates, MOST_EXPONENT + 1)
        values = (first * np.exp(exponents)) @ weights
        if third is not None:
            gaps = (third - first * np.exp((1 - law.gains) * exponents)) @ weights
            # A departure of the value by 1 opens a gap of this size.
            slope = (law.gains - 1) * np.exp(-law.gains * exponents[0]) @ squares
            slope /= squares.sum(axis=0)
            noise = gaps[1:].var(axis=0) + 1e-8 * squares.sum(axis=0)
            shared = ((values - values.mean(axis=0)) * (gaps - gaps.mean(axis=0))).mean(axis=0)
        for multiple, chance in _MULTIPLES.items():
            prior = multiple**2 * (unit + (_OWN_DOUBT * (values[0] - measured)) ** 2)
            odds = np.full(len(values), np.log(chance) - score**2 / 2)
            if third is None:
                found.append((odds, values, prior))
                continue
            total = slope**2 * prior + noise
            gain = (slope * prior + shared) / total
            odds -= _EVIDENCE * (gaps**2 / total + np.log(total)).sum(axis=1) / 2
            left = ((1 - gain * slope) ** 2 + _UNSEEN**2) * prior
            found.append((odds, values - gain * gaps, left))
    odds, values, left = map(np.array, zip(*found, strict=True))
    odds = scipy.special.softmax(odds, axis=0)
    mean = np.einsum("hb,hbo->bo", odds, values)
    return mean, np.sqrt(odds[:, 0] @ (left + (values[:, 0] - mean[0]) ** 2))
