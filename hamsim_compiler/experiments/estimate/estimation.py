"""The cost of a ground energy by one method or by all, and what a machine would need for it."""

from __future__ import annotations

import functools
import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from hamsim_compiler._version import __version__
from hamsim_compiler.backends.files import check_writable, replacing
from hamsim_compiler.backends.qasm import qasm_chunks
from hamsim_compiler.driver.ground import ground_level, is_quick
from hamsim_compiler.driver.job import Job
from hamsim_compiler.driver.prepare import PathLike, prepare_job
from hamsim_compiler.driver.start import overlapping, start_notes
from hamsim_compiler.exceptions import InputError, check_clashes, suggestion
from hamsim_compiler.experiments.estimate.counted import Costed
from hamsim_compiler.experiments.estimate.model import DEFAULT_ROTATION_MODEL, ROTATION_MODELS
from hamsim_compiler.experiments.estimate.physical import check_physical, physical_cost
from hamsim_compiler.experiments.estimate.qubitization import ENCODINGS, qubitized, rough_toffolis
from hamsim_compiler.experiments.estimate.randomised import randomised
from hamsim_compiler.experiments.estimate.short_circuits import short_energy
from hamsim_compiler.experiments.estimate.spectra import ERROR, Spectra
from hamsim_compiler.experiments.estimate.total import Totals
from hamsim_compiler.experiments.estimate.trotter import FIGURE_KINDS, trotterised
from hamsim_compiler.frontend.recipes import Recipe
from hamsim_compiler.frontend.states.text import read_state
from hamsim_compiler.ir.kernels import serial_algebra
from hamsim_compiler.ir.program import T_PER_TOFFOLI, GateProgram
from hamsim_compiler.metrics.energy import EnergyMetric
from hamsim_compiler.options import CHEMICAL_ACCURACY, CISD, GROUND, REFERENCE, TRIALS
from hamsim_compiler.report.estimate import Estimate
from hamsim_compiler.report.total import Compared

METHODS = ("trotter", "qubitization", "all")
# The search takes up to about this factor off the rough figure of a small molecule.
_SEARCH_GAIN = 3

_Found = TypeVar("_Found")


@dataclass(frozen=True)
class Request:
    """The arguments of ``estimate`` that are no options of a circuit."""

    method: str = "trotter"
    figure: str | None = None
    trial: str = "auto"
    rotation_model: str = DEFAULT_ROTATION_MODEL
    phase_error: float | None = None
    physical: float | None = None
    output: PathLike | None = None
    encoding: str | None = None
    confidence: float = 0.95
    is_start_chosen: bool = False
    spectrum: Any = None

    @classmethod
    def of(cls, recipe: Recipe, given: Mapping[str, Any], **others: Any) -> Request:
        """What is not ``given`` comes from a stored estimate, if the recipe is one."""
        stored = dict(recipe.arguments)
        if given["method"] == "trotter":
            stored.pop("phase_error", None)
            stored.pop("encoding", None)
        elif given["encoding"] is not None and stored.get("method", "trotter") == "trotter":
            stored["method"] = "qubitization"
        return cls(**stored | {k: v for k, v in given.items() if v is not None}, **others)

    def __post_init__(self) -> None:
        names = {
            "method": METHODS,
            "figure": (*FIGURE_KINDS, None),
            "trial": TRIALS,
            "encoding": (*ENCODINGS, None),
            "rotation_model": tuple(ROTATION_MODELS),
        }
        for name, known in names.items():
            if (value := getattr(self, name)) not in known:
                raise InputError(
                    f"unknown {name} {value!r}; {suggestion(str(value), filter(None, known))}"
                )
        for name in ("phase_error", "physical"):
            value = getattr(self, name)
            if isinstance(value, bool) or not isinstance(value, int | float | None):
                raise InputError(f"{name} must be a number, such as 1e-3, not {value!r}")
        own = self.confidence
        if isinstance(own, bool) or not isinstance(own, int | float) or not 0.5 <= own <= 1 - 1e-9:
            raise InputError(
                f"confidence must be from 0.5 to below 1, such as 0.95, not {own!r:.40}"
            )
        fixed = self.output or self.figure or self.phase_error is not None
        check_clashes(
            (self.spectrum and fixed, "output, figure and phase_error do not apply to a spectrum"),
            (
                self.encoding and self.method == "trotter",
                "encoding applies to method 'qubitization'",
            ),
            (self.figure and self.method == "qubitization", "figure applies to method 'trotter'"),
            (
                self.phase_error is not None and self.method == "trotter",
                "phase_error applies to method 'qubitization'",
            ),
        )
        if self.physical is not None:
            check_physical(self.physical)
        if self.output is not None:
            if Path(self.output).suffix.lower() not in (".qasm", ".qasm3"):
                raise InputError("the phase estimation is written as OpenQASM 3; name a .qasm file")
            check_writable(Path(self.output))


@serial_algebra()
def estimated(
    source: Any, config: Recipe | None, keywords: Mapping[str, Any], request: Request
) -> tuple[Estimate, Callable[[], GateProgram] | None]:
    """The cheapest run in T gates, with four for each Toffoli; and what builds its total's."""
    defaults = {"error": CHEMICAL_ACCURACY if request.spectrum is None else ERROR}
    job = prepare_job(
        source,
        config,
        keywords,
        defaults,
        is_rebuilding=False,
        finds_energy=request.spectrum is None,
        static_for="estimate",
    )
    if request.output is not None:
        job.inputs.check_output(request.output, "the circuit")
    job.system.check_ground()
    job.system.check_one_state("estimate")
    job, error = job.judged_by(EnergyMetric()), job.accuracy.error
    if job.accuracy.guarantee == "none":
        raise InputError("an estimate needs an error figure, so guarantee cannot be 'none'")
    if request.phase_error is not None and not 0 < request.phase_error <= 0.998 * error:
        raise InputError(f"phase_error must be above 0 and at most 0.998 of the error, {error:g}")
    is_mixed = job.output.rotation_synthesis == "mixed"
    if is_mixed and request.rotation_model == DEFAULT_ROTATION_MODEL:
        request = replace(request, rotation_model="mixed")
    if request.spectrum is not None:
        return _of_spectrum(job, request), None
    job, given = _with_given_overlap(job)
    plain = job
    # A stored estimate names the determinant that was chosen for its one run.
    is_stored = request.is_start_chosen and keywords.get("initial_state") is None
    is_named = bool(job.system.states) or (job.asked.initial_state is not None and not is_stored)
    costed, notes = _costed(job := overlapping(job) if given is None else job, request)
    first = list(start_notes(job.system))
    level = (
        ground_level(job.system) if given and is_quick(job.system) and job.system.start else None
    )
    if given and level and level[1] < 0.95 * given:
        raise InputError(
            f"overlap {given:g} is more than the initial state has, which is {level[1]:.3g} "
            "(measured); leave it out, or set initial_state to 'ground' to have it cut to that"
        )
    totals = Totals(job, float(request.confidence), is_named=is_named, given=given)
    asked = {k: getattr(request, k) for k in ("rotation_model", "encoding", "confidence")}
    found = [
        totals.of((replace(each, notes=first + each.notes, **asked), runner))
        for each, runner in costed
    ]
    notes += _ignored(keywords, request)
    if request.physical is not None:
        found = [(_on_machine(each, request.physical), build) for each, build in found]
    best, build = min(found, key=lambda each: each[0].t_equivalent)
    others = [] if request.method == "trotter" else [each for each, _ in found]
    compared = [row for each in others if (row := _compared(each, best))]
    if request.method == "all":
        model, confidence = ROTATION_MODELS[request.rotation_model], request.confidence
        rows = {
            "Short circuits are": lambda: short_energy(plain, confidence, model),
            "Partial randomisation is": lambda: randomised(job, best.total, confidence, model),
        }
        compared += _each_that_can(rows, notes)
    notes = list(dict.fromkeys([*job.inputs.warnings, *best.notes, *notes]))
    best = replace(best, notes=notes, alternatives=others, compared=compared)
    if request.output is not None:
        _write(Path(request.output), best, build())
    return best, build


def _of_spectrum(job: Job, request: Request) -> Estimate:
    """The one with the least total."""
    own = Spectra(
        job, request.spectrum, request.confidence, ROTATION_MODELS[request.rotation_model]
    )
    notes, walk = list[str](), functools.partial(own.by_walk, request.encoding)
    if request.method != "all":
        found = [own.by_steps() if request.method == "trotter" else walk()]
    else:
        found = _each_that_can(
            {"Product formulas are": own.by_steps, "Qubitization is": walk}, notes, needs_one=True
        )
    asked = {k: getattr(request, k) for k in ("rotation_model", "encoding", "confidence")}
    found = [replace(each, **asked) for each in found]
    if request.physical is not None:
        found = [_on_machine(each, request.physical) for each in found]
    best = min(found, key=lambda each: each.total.t_equivalent or 0)
    return replace(
        best,
        notes=[*job.inputs.warnings, *best.notes, *notes],
        alternatives=found * (request.method != "trotter"),
        compared=[row for each in found if (row := _compared(each, best))],
    )


def _each_that_can(
    ways: Mapping[str, Callable[[], _Found]], notes: list[str], *, needs_one: bool = False
) -> list[_Found]:
    """Each that fails adds a note, of which its key is the subject."""
    found = list[_Found]()
    for left, (subject, way) in zip(range(len(ways))[::-1], ways.items(), strict=True):
        try:
            found.append(way())
        except InputError as failure:
            if needs_one and not found and not left:
                raise
            notes.append(f"{subject} left out: {failure}.")
    return found


def _with_given_overlap(job: Job) -> tuple[Job, float | None]:
    """``overlap`` cuts a solver's state. Of any other start it is the user's word."""
    texts, overlap = job.asked.state_texts, job.asked.overlap
    is_solved = not {CISD, GROUND}.isdisjoint(texts) if texts else bool(job.system.overlap)
    if overlap is None or is_solved or (job.system.states and not texts):
        return job, None
    if job.system.overlap is not None and texts != (REFERENCE,):
        job = job.starting(read_state(texts[0], job.system))
    return job, overlap


def _compared(estimate: Estimate, best: Estimate) -> Compared | None:
    total = estimate.total
    if total.runs and total.qubits and total.deepest and total.t_equivalent:
        figures = total.qubits, total.runs, total.deepest, total.t_equivalent
        return Compared(estimate.name, *figures, "counted" if total.counted else "estimated")
    if best.total.runs or not total.against_overlap:
        return None
    row = total.against_overlap[0]
    whole = row.t_count + T_PER_TOFFOLI * row.toffoli_count
    return Compared(estimate.name, estimate.width, row.runs, whole // row.runs, whole, "estimated")


def _costed(job: Job, request: Request) -> tuple[list[Costed], list[str]]:
    model, found, notes = ROTATION_MODELS[request.rotation_model], list[Costed](), list[str]()
    walks = functools.partial(qubitized, job, request.phase_error, model, encoding=request.encoding)
    if request.method == "qubitization":
        return walks(every=False), []
    if request.method == "trotter":
        found.append(trotterised(job, model, request.figure, request.trial))
        return found, list(_if_cheaper(job, found[0][0], request))
    searches: dict[str, Callable[[], list[Costed]]] = {
        "Product formulas are": lambda: [trotterised(job, model, request.figure, request.trial)],
        "Qubitization is": lambda: walks(every=True),
    }
    found = [each for own in _each_that_can(searches, notes, needs_one=True) for each in own]
    is_tiled = found[0][0].method == "trotter" and found[0][0].recipe.get("formula") == "tiles"
    if is_tiled and job.search.ancillas is None:
        wide = trotterised(job.searching(ancillas=job.system.num_modes), model, None, request.trial)
        found[1:1] = [wide] * bool(wide[0].toffoli_count)
    return found, notes


def _ignored(keywords: Mapping[str, Any], request: Request) -> Iterator[str]:
    if request.method == "qubitization":
        for name in ("formula", "grouping", "ordering", "drop"):
            if keywords.get(name) not in (None, "auto"):
                yield f"{name} applies to method 'trotter', and was not used."
    elif (formula := keywords.get("formula")) not in (None, "auto", "tiles"):
        yield f"formula {formula!r} was not used: an estimate takes only auto and tiles."


def _if_cheaper(job: Job, trotter: Estimate, request: Request) -> Iterator[str]:
    """A note if qubitization would be. Only a close case that is small gets the whole search."""
    try:
        toffolis, is_quick = rough_toffolis(job)
        needed, is_free = trotter.t_equivalent / T_PER_TOFFOLI, job.search.ancillas is None
        how = ""
        if is_free and 1.2 * toffolis < needed:
            how = f"about {toffolis:.1e} Toffolis or fewer"
        elif is_quick and toffolis < _SEARCH_GAIN * needed:
            found, _ = qubitized(job, None, ROTATION_MODELS[request.rotation_model], every=False)[0]
            if found.t_equivalent < trotter.t_equivalent:
                how = f"{found.toffoli_count:.1e} Toffolis and {found.qubits:,} qubits"
    except InputError:
        return
    if how:
        yield f"Method qubitization would be cheaper: {how}, at {T_PER_TOFFOLI} T gates a Toffoli."


def _on_machine(estimate: Estimate, error_rate: float) -> Estimate:
    """For the total, or without one for one run."""
    total, gates = estimate.total, estimate.counted
    if total.runs is None:
        measurements = estimate.toffoli_count if gates is None else gates.measurements
        counts: list[Any] = [estimate.width, estimate.t_count, estimate.toffoli_count, measurements]
    else:
        counts = [total.qubits, total.t_count, total.toffoli_count, total.measurements]
    names = "qubits", "t_gates", "toffolis", "measurements"
    cost = physical_cost(**dict(zip(names, counts, strict=True)), error_rate=error_rate)
    extent = "the total" if total.runs else "one run, since there is no total"
    return replace(estimate, physical=replace(cost, assumptions=f"{extent}; {cost.assumptions}"))


def _write(path: Path, estimate: Estimate, program: GateProgram) -> None:
    lines = [f"phase estimation for {json.dumps(estimate.source)}, by hamsim {__version__}"]
    total = estimate.total
    lines.append("A window's two flags must both be 0; otherwise it is prepared again.")
    if total.filter is not None:
        lines.append(f"The filter's is flags[{total.filter.flag}]. If it is 1, the run is over.")
    if estimate.walk is None:
        shortest = estimate.time_step / 2**estimate.short_steps
        lines += [
            "For the m outcomes as a number k, lowest bit first, less 2^m if the last is 1:",
            f"E = {estimate.reference_energy!r} + pi * k / 2^m / {shortest!r}",
        ]
    else:
        centre, norm = estimate.walk.centre, estimate.one_norm
        lines += [
            "For the m outcomes as a number k, lowest bit first:",
            f"E = {centre!r} + {norm!r} * cos(2 * pi * k / 2^m)",
        ]
    if total.runs is not None:
        lines.append(
            f"Of {total.runs} runs, take the energy of rank {total.rank} from the lowest, "
            f"and add {total.correction!r}."
        )
    chunks = qasm_chunks(program, version=3, comments=[*lines, *estimate.notes])
    with replacing(path) as stream:
        stream.writelines(chunk.encode() for chunk in chunks)
