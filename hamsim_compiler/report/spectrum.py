"""The result of ``spectrum``."""

import dataclasses
import itertools
import math
from dataclasses import dataclass
from typing import Any, ClassVar

from hamsim_compiler.report.signals import ELECTRON_VOLTS, FromSignals
from hamsim_compiler.report.text import Rows, columns, printable, stated


@dataclass(frozen=True)
class Line:
    """A level's distance from the ground state, and its strength in one ``channel``.

    A channel is a momentum or a given operator. A molecule's spectrum has one, with no name.
    """

    energy: float
    strength: float
    channel: str
    electron_volts: float | None


@dataclass(frozen=True)
class Peak(Line):
    """One that the shots show, with the standard deviations of its energy and its strength."""

    uncertainty: float
    strength_uncertainty: float


@dataclass(frozen=True)
class Excitation:
    """The state O|0⟩ of one signal.

    Attributes:
        strength: Its squared norm, times the number of operators that symmetry makes equal to O.
        outside: The weight that is expected outside the signal's window.
        doubt: The relative error of its lines' weights, where there are no exact lines.
        step_error: The largest shift of a bright line by the step, known by this ``evidence``.
    """

    operator: str
    channel: str
    strength: float
    outside: float
    doubt: float
    formula: str
    step_error: float
    evidence: str
    deepest_two_qubit: int


@dataclass(frozen=True, kw_only=True)
class Spectrum(FromSignals):
    """The lines of a spectrum, from shots.

    Attributes:
        source: The name of the input.
        backend: The simulator or device, or None if the circuits were not run.
        qubits: Those of the circuits, with any control.
        shots: In all.
        shots_each: For each of the ``circuits``.
        deepest_two_qubit: The two-qubit gates of the longest circuit.
        total_two_qubit: Those of all circuits, times their shots.
        signals: The settings and the raw counts, from which ``analyse`` repeats the fit. The first
            is the ground state's.
        notes: Sentences on how to read the figures.
        jobs: The id of the job on a real device, for ``fetch``.
        failures: Why a real job gave no result.
        kind: As it was asked for.
        peaks: By rising ``energy`` above the ground state, each with its ``strength``, their
            ``uncertainty`` and ``strength_uncertainty``, its ``channel``, and for a molecule its
            ``electron_volts``. Empty if the circuits were not run.
        frequencies: The energies at which the curve is given. They are denser near the peaks.
        intensity: The peaks as Lorentzians, each with its strength as its area.
        intensities: The same for each channel, if there are several.
        exact: The lines by a classical solver, where that is exact. They are not in the fit.
        ground_energy: From the first signal's shots.
        error: The accuracy that was asked for in the energies.
        resolution: The Lorentzians' full width. Lines that are closer may come as one peak.
        threshold: The share of the strongest line above which the accuracy is to hold.
        confidence: The odds with which it was to be met.
        is_accurate: Whether the uncertainties support that; before a run, the expected ones.
        is_in_hartree: Whether it is a molecule's. Other energies have the Hamiltonian's unit.
        excitations: For each signal, its ``operator``, ``strength``, ``formula``, ``step_error``
            and ``deepest_two_qubit``.
    """

    _HEADER: ClassVar[dict[str, Any]] = {"format": 1, "document": "spectrum"}

    kind: str
    peaks: list[Peak]
    frequencies: list[float]
    intensity: list[float]
    intensities: dict[str, list[float]]
    exact: list[Line]
    ground_energy: float | None
    error: float
    resolution: float
    threshold: float
    confidence: float
    is_accurate: bool
    is_in_hartree: bool
    excitations: list[Excitation]

    def __str__(self) -> str:
        heads = ["signal", "strength", "steps", "against", "step's error", "two-qubit"]
        rows = [
            [
                printable(own.operator)[:40],
                f"{own.strength:.4g}",
                f"{max(signal.steps)} of {signal.step_time:.3g}",
                signal.reference,
                f"{own.step_error:.1e} ({own.evidence})",
                f"{own.deepest_two_qubit:,}",
            ]
            for own, signal in zip(self.excitations, self.signals, strict=True)
        ]
        tables = [super().__str__(), columns([heads, *rows])]
        if cells := [self._cells(peak) for peak in self.peaks]:
            tables.append(columns([list(cells[0]), *(list(own.values()) for own in cells)]))
        return "\n\n".join(table.rstrip() for table in tables)

    def _cells(self, peak: Peak) -> dict[str, str]:
        cells = {"channel": printable(peak.channel)[:40]} if peak.channel else {}
        cells["hartree" if self.is_in_hartree else "energy"] = (
            f"{peak.energy:.4f} ± {peak.uncertainty:.4f}"
        )
        if peak.electron_volts is not None:
            cells["eV"] = f"{peak.electron_volts:.3f}"
        cells["strength"] = f"{peak.strength:.4f} ± {peak.strength_uncertainty:.4f}"
        if self.exact:
            reach = self.error + 3 * peak.uncertainty
            near = [
                e
                for e in self.exact
                if e.channel == peak.channel and abs(e.energy - peak.energy) < reach
            ]
            own = max(near, key=lambda line: line.strength, default=None)
            cells["exact"] = f"{own.energy:.4f}" if own else ""
            cells["its strength"] = f"{own.strength:.4f}" if own else ""
        return cells

    def _rows(self) -> Rows:
        yield "source", self.source
        yield "spectrum", self.kind
        yield "peaks", stated("{} (± is one estimated standard deviation)", len(self.peaks) or None)
        yield "ground energy", stated("{:.5f}", self.ground_energy)
        yield (
            "target",
            f"{self.error:g} and 10% for lines above {100 * self.threshold:g}% of the strongest, "
            f"at {100 * self.confidence:g}% confidence: {'met' if self.is_accurate else 'not met'}",
        )
        yield "resolution", f"{self.resolution:g}"
        yield from self._cost_rows()
        yield from (("note", note) for note in self.notes)

    def _table(self) -> list[dict[str, Any]]:
        rows = [{"row": "peak", **dataclasses.asdict(own)} for own in self.peaks]
        rows += [{"row": "exact", **dataclasses.asdict(own)} for own in self.exact]
        for channel, curve in (self.intensities or {"": self.intensity}).items():
            for energy, value in zip(self.frequencies, curve, strict=True):
                volts = energy * ELECTRON_VOLTS if self.is_in_hartree else None
                rows.append(
                    {
                        "row": "curve",
                        "energy": energy,
                        "channel": channel,
                        "electron_volts": volts,
                        "intensity": value,
                    }
                )
        return rows

    def _draw(self, figure: Any) -> None:
        """Lines that lie far apart, as a core's and the valence's do, get a panel each."""
        energies = sorted(own.energy for own in self.peaks or self.exact) or [0.0]
        gap = max(0.5 * (energies[-1] - energies[0]), 1000 * self.resolution)
        ends = [k for k in range(1, len(energies)) if energies[k] - energies[k - 1] > gap]
        groups = [energies[a:b] for a, b in itertools.pairwise([0, *ends, len(energies)])]
        height = 2 / (math.pi * self.resolution)
        panels = figure.subplots(1, len(groups), sharey=True, squeeze=False)[0]
        for axes, group in zip(panels, groups, strict=True):
            for channel, curve in (self.intensities or {"from the shots": self.intensity}).items():
                axes.plot(self.frequencies, curve, lw=1.2, label=printable(channel)[:30])
            if self.exact:
                tops = [(own.energy, own.strength * height) for own in self.exact]
                axes.plot(*zip(*tops, strict=True), "kx", ms=4, label="exact lines")
            room = 0.05 * (group[-1] - group[0]) + 10 * self.resolution
            axes.set(
                xlim=(group[0] - room, group[-1] + room),
                xlabel="hartree" if self.is_in_hartree else "energy",
            )
            if self.is_in_hartree:
                scales = (lambda e: e * ELECTRON_VOLTS, lambda e: e / ELECTRON_VOLTS)
                axes.secondary_xaxis("top", functions=scales).set_xlabel("eV")
        panels[0].set_ylabel("intensity")
        panels[-1].legend(frameon=False)
        figure.suptitle(f"{printable(self.source)[:60]}: {self.kind}")
