"""A row of figures for each partitioning."""

import functools
import math
from collections.abc import Iterator
from dataclasses import replace

from hamsim_compiler.driver.ground import sector_notes
from hamsim_compiler.driver.job import Job
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.experiments.errors.figures import Figures, LeftOut
from hamsim_compiler.experiments.errors.published_bounds import norm_bounds, step_bounds
from hamsim_compiler.ir.factorisation import Factorisation
from hamsim_compiler.ir.kernels import serial_algebra
from hamsim_compiler.options import FERMIONIC_GROUPINGS
from hamsim_compiler.passes.grouping import COMMUTING
from hamsim_compiler.passes.grouping.fermionic import without_one_body_parts
from hamsim_compiler.planner.partitions import (
    FermionPartition,
    Partition,
    QubitPartition,
    factorisation_of,
)
from hamsim_compiler.progress import tracked
from hamsim_compiler.report.comparison import Comparison, Partitioning

# Unless they are named, slow partitionings are left out above these sizes.
_MOST_FITTED_MODES = 20
_MOST_COLOURED_TERMS = 200_000
_RANKED = ("epsilon", "epsilon_2", "epsilon_app", "alpha_e", "alpha")


def compared(job: Job, named: list[str], figures: list[str], trial: str) -> Comparison:
    """The named partitionings, or else all that apply, best first."""
    job.system.check_ground()
    terms, time = job.evolution.hamiltonian, job.evolution.time
    if not 1e-90 < (terms.one_norm or 1.0) * max(1, abs(time)) < 1e90:
        raise InputError("the cubes of these coefficients do not fit in floating point")
    named = [name for name in named or [job.search.grouping] if name != "auto"]
    table, rows, notes = _Table(job, trial), [], list[str]()
    for name in tracked(named or list(_by_default(job, notes)), "comparing partitionings"):
        try:
            rows.append(table.row(name, figures))
        except InputError as failure:
            if named:
                raise
            notes.append(f"{name} is left out: {failure}.")
    if job.search.ordering == "free":
        notes.append("Ordering 'free' needs synthesis, so these figures are for the default order.")
    if any(each.is_sampled for each in table.figures.values()):
        notes.append("The estimates sample the weakest of the states that the fragments lead to.")
    if any(row.epsilon is not None or row.epsilon_2 is not None for row in rows):
        notes += sector_notes(job.system)
    key = next((f for f in _RANKED if all(getattr(r, f) is not None for r in rows)), None)
    rows.sort(key=lambda row: getattr(row, key) if key else row.bounds.get("commutator_2") or 0)
    return Comparison(
        source=job.system.name,
        qubits=terms.num_qubits,
        time=time,
        error=job.accuracy.error,
        trial=table.trial,
        ranked_by=key or ("commutator_2" if "bounds" in figures else None),
        rows=rows,
        notes=notes,
    )


class _Table:
    """Builds the rows. Under tapering, the fermionic ones have a register of their own."""

    def __init__(self, job: Job, trial: str) -> None:
        self._job, self._trial = job, trial
        self._register_for = functools.cache(self._remapped)
        self._fit = functools.cache(self._factorise)
        self.figures = {job: Figures(job.system, trial)}
        self.trial = self.figures[job].trial

    @serial_algebra()
    def row(self, grouping: str, wanted: list[str]) -> Partitioning:
        is_fermionic = grouping in FERMIONIC_GROUPINGS
        job = self._register_for(is_fermionic)
        partition: Partition
        if is_fermionic:
            found = self._fit(grouping.removesuffix("-lcu"))
            found = without_one_body_parts(found) if grouping.endswith("-lcu") else found
            partition = FermionPartition(job.system, found)
        else:
            partition = QubitPartition.of(job.evolution, job.search, grouping, job.search.ordering)
        values, omitted = dict.fromkeys(_RANKED), dict[str, str]()
        names = [name for name in _RANKED if name in wanted]
        for name in tracked(names, f"Trotter errors of {grouping}"):
            try:
                values[name] = abs(getattr(self.figures[job], name)(partition))
            except LeftOut as reason:
                omitted[name] = str(reason)
        bounds: dict[str, float | None] = {}
        if "bounds" in wanted:
            constants, missing = step_bounds(partition, job.search.seed)
            by_norms = norm_bounds(partition, job.evolution.time, job.accuracy.error)
            bounds = {**constants, **dict.fromkeys(missing), **by_norms}
            bounds = {k: v if v is None or math.isfinite(v) else None for k, v in bounds.items()}
            omitted |= missing
        return Partitioning(
            grouping,
            len(partition),
            leftover=partition.leftover,
            bounds=bounds,
            omitted=omitted,
            **values,
        )

    def _remapped(self, is_fermionic: bool) -> Job:
        job = self._job
        if job.system.taper and is_fermionic != job.system.mix_orbitals:
            job = job.on(replace(job.system, mix_orbitals=is_fermionic))
            self.figures[job] = Figures(job.system, self._trial)
        return job

    def _factorise(self, grouping: str) -> Factorisation:
        job = self._job
        return factorisation_of(
            job.evolution, job.accuracy, job.search, grouping, is_searching=False
        )[0]


def _by_default(job: Job, notes: list[str]) -> Iterator[str]:
    exact = [name for name in FERMIONIC_GROUPINGS if name != "cdf"]
    names = [*COMMUTING, *(exact if job.system.is_fermionic else ())]
    slow = [name for name in names if "gfro" in name and job.system.num_modes > _MOST_FITTED_MODES]
    if len(job.system.qubits.hamiltonian) > _MOST_COLOURED_TERMS:
        slow += [name for name in COMMUTING if name != "excitation"]
    if slow:
        notes.append(f"Left out as slow at this size, unless named: {', '.join(slow)}.")
    return (name for name in names if name not in slow)
