"""Experiments that sample signals: written out, or run on Aer, on a noisy model or at IBM."""

from __future__ import annotations

import functools
import itertools
import json
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from hamsim_compiler.backends import ibm
from hamsim_compiler.backends.calibration import is_noisy
from hamsim_compiler.backends.circuit_text import circuit_chunks
from hamsim_compiler.backends.files import make_folder, replacing
from hamsim_compiler.backends.fitting import two_qubit_cost
from hamsim_compiler.backends.gate_list import GateList
from hamsim_compiler.backends.ibm import uses_client
from hamsim_compiler.backends.sampling import Twirls
from hamsim_compiler.driver.job import Job
from hamsim_compiler.driver.prepare import PathLike, prepare_job
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.experiments.answers import Planned, answer
from hamsim_compiler.experiments.dynamics import hardware
from hamsim_compiler.experiments.dynamics.analysis import Analysis, Setting
from hamsim_compiler.experiments.dynamics.design import Design, Sampled
from hamsim_compiler.experiments.dynamics.hardware import Consent
from hamsim_compiler.experiments.dynamics.local import run_here
from hamsim_compiler.experiments.dynamics.request import Request, ibm_options
from hamsim_compiler.experiments.noise.methods import TWIRLING, parse_mitigation
from hamsim_compiler.experiments.signal.probe import Probe
from hamsim_compiler.inputs import Inputs
from hamsim_compiler.ir.device import Device
from hamsim_compiler.ir.kernels import serial_algebra
from hamsim_compiler.metrics.energy import EnergyMetric
from hamsim_compiler.progress import tracked
from hamsim_compiler.report.signals import with_circuits
from hamsim_compiler.targets.device.lookup import find_device

Planner = Callable[[Job], tuple[Planned, list[Probe]]]
# The twirls of all circuits together, and the fewest shots that one is worth loading for.
_TWIRLS, _FEWEST_SHOTS_EACH = 2048, 32
# These would change what the circuits are for.
_REFUSED = (
    "time",
    "metric",
    "steps",
    "controlled",
    "directional",
    "phase_estimation",
    "gateset",
    "max_two_qubit",
    "observable",
    "prepare",
    "ancillas",
)


@dataclass(frozen=True)
class Handling:
    """Whether the circuits are ``run``, and the ``folder`` that they are written to."""

    run: bool
    folder: PathLike | None
    ibm_option: Any
    consent: Consent
    mitigation: Any = None


@dataclass(frozen=True, eq=False)
class _Request(Request):
    """With the experiment's own arguments, which tell one paid run from another."""

    arguments: dict[str, Any]


def signal_job(
    source: Any, config: PathLike | None, keywords: Mapping[str, Any], error: float, command: str
) -> Job:
    """In the energy metric, with this error by default."""
    for name in (name for name in _REFUSED if keywords.get(name) is not None):
        raise InputError(f"{name} does not apply here, since the circuits are planned for you")
    job = prepare_job(
        source, config, keywords, {"error": error}, is_rebuilding=False, static_for=command
    )
    for name in (name for name in _REFUSED if job.is_given(name) and keywords.get(name, 0) == 0):
        raise InputError(f"{name} does not apply here; leave it out of the recipe")
    job.system.check_ground()
    job.system.check_one_state("this command")
    if job.accuracy.guarantee == "none":
        raise InputError("the step needs an error figure, so guarantee cannot be 'none'")
    return job.judged_by(EnergyMetric())


def carried_out(
    source: Any, job: Job, planner: Planner, arguments: dict[str, Any], handling: Handling
) -> Planned:
    """Plan, and then do what is asked with the circuits.

    Args:
        source: The Hamiltonian as it was given.
        job: From ``signal_job``.
        planner: Gives the result before the run, and a probe for each of its signals.
        arguments: All that the planner was told beside the job.
        handling: What to do.
    """
    started, options = time.time(), ibm_options(handling.ibm_option)
    methods, made = parse_mitigation(handling.mitigation), list[_Circuits]()
    if methods not in (None, (), (TWIRLING,)):
        raise InputError("mitigation is auto, twirling or none here, since the fit does the rest")
    request = _Request(1, (), False, {}, False, options, arguments, mitigation=methods)
    twirls = request.methods != ()
    if handling.folder is not None:
        make_folder(Path(handling.folder))

    def circuits_for(own: Job, device: Device | None) -> _Circuits:
        if options and not (device and uses_client(device.name, device.backend)):
            raise InputError("ibm_option applies to IBM's devices, real or fake")
        if device is not None:
            own = replace(own.delivering(backend=device.name), backend=device)
        with serial_algebra():
            made.append(_Circuits(*planner(own), device))
        if handling.folder is not None:
            made[-1].write(Path(handling.folder), job.inputs)
        return made[-1]

    if handling.run and ibm.is_remote(str(job.output.backend), job.backend):
        found = hardware.submit(
            source,
            job,
            request,
            started,
            handling.consent,
            lambda own, _, device: circuits_for(own, device).design(twirls),
        )
        assert isinstance(found, Planned)
        return with_circuits(found, made[-1].whole) if made else found
    size = job.system.num_qubits
    device = find_device(job.output, job.backend, size) if job.output.has_device else None
    circuits = circuits_for(job, device)
    result = circuits.plan
    if handling.run and device is None:
        result = circuits.on_aer(job.search.seed)
    elif handling.run:
        found = run_here(
            circuits.design(twirls), replace(request, shots=result.shots_each), job.search.seed
        )
        assert isinstance(found, Planned)
        result = found
    return with_circuits(result, circuits.whole)


class _Circuits:
    """Those of a plan, whose counts of gates take in a device's routing."""

    def __init__(self, plan: Planned, probes: list[Probe], device: Device | None) -> None:
        self._probes, self._device, self.plan = probes, device, plan
        if device is not None:
            count = functools.cache(lambda key: two_qubit_cost(parts[key])[0])
            parts = {id(part): part for each in self._sampled for part in each}
            gates = [sum(count(id(part)) for part in each) for each in self._sampled]
            total = sum(gates) * plan.shots_each
            self.plan = replace(plan, deepest_two_qubit=max(gates), total_two_qubit=total)

    @functools.cached_property
    def _sampled(self) -> list[Sampled]:
        return list(self._in_turn())

    def _in_turn(self) -> Iterator[Sampled]:
        for probe, signal in zip(self._probes, self.plan.signals, strict=True):
            for steps, settings in itertools.groupby(signal.settings, key=lambda each: each[0]):
                evolution, angles = (
                    probe.evolution(steps, self._device),
                    [own for _, own in settings],
                )
                endings = {own: probe.ending(own, evolution, self._device) for own in set(angles)}
                yield from (Sampled(evolution, endings[own]) for own in angles)

    def whole(self) -> Iterator[QuantumCircuit]:
        """One that comes several times is one object."""
        known = dict[int, QuantumCircuit]()
        for each in self._sampled:
            if id(each.ending) not in known:
                known[id(each.ending)] = each.whole()
            yield known[id(each.ending)]

    def on_aer(self, seed: int) -> Planned:
        """Without noise."""
        pairs = zip(self._probes, self.plan.signals, strict=True)
        odds = np.concatenate([probe.odds(signal.settings) for probe, signal in pairs])
        hits = np.random.default_rng(seed).binomial(self.plan.shots_each, odds)
        return answer(replace(self.plan, backend="aer"), hits.tolist(), self.plan.shots_each)

    def design(self, twirls: bool) -> Design:
        """For a device. Twirls leave of its errors a damping, which the fit allows for."""
        assert self._device is not None
        plan = replace(self.plan, backend=self._device.name)
        analysis = Analysis(
            source=plan.source,
            backend=self._device.name,
            qubits=plan.qubits,
            shots=plan.shots_each,
            modes=[],
            vacancies="",
            particles=None,
            post_select=False,
            moments=[],
            sampled=[Setting(0, 1.0)] * len(self._sampled),
            estimated=[],
            notes=plan.notes,
            planned=plan,
        )
        # An even number, so that each bit is read both ways.
        count = min(_TWIRLS // len(self._sampled), plan.shots_each // _FEWEST_SHOTS_EACH)
        count = max(2, count - count % 2)
        if not (twirls and is_noisy(self._device)) or plan.shots_each < count:
            return Design(analysis, self._device, self._sampled)
        known = {id(each.ending): each for each in self._sampled}
        lists = {key: GateList.of(each.whole()) for key, each in known.items()}
        twirled = [own for each in self._sampled if (own := lists[id(each.ending)]) is not None]
        if len(twirled) < len(self._sampled):
            raise InputError(
                "these circuits have gates that cannot be twirled; set mitigation to none"
            )
        shares = Twirls([count] * len(twirled), plan.shots_each // count, of_gates=True)
        return Design(analysis, self._device, twirled=twirled, twirls=shares)

    def write(self, folder: Path, inputs: Inputs) -> None:
        """An OpenQASM 3 file for each circuit, numbered in their order, and the plan."""
        count = self.plan.shots // self.plan.shots_each
        paths = [folder / f"circuit-{k:0{len(str(count - 1))}}.qasm" for k in range(count)]
        for path in (*paths, folder / "plan.json"):
            inputs.check_output(path)
        if old := sorted({*folder.glob("circuit-*.qasm"), *folder.glob("plan.json")}):
            raise InputError(f"{str(old[0])!r} is from another plan; name a new folder")
        comment = f"for {json.dumps(self.plan.source)}; run it for {self.plan.shots_each} shots"
        circuits = self._in_turn() if self._device is None else self._sampled
        for path, each in zip(tracked(paths, "writing circuits"), circuits, strict=True):
            with replacing(path) as stream:
                for chunk in circuit_chunks(each.whole(), version=3, comments=[comment]):
                    stream.write(chunk.encode())
        self.plan.save(folder / "plan.json")
