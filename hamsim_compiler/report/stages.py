"""What there is after each stage, as text. It is for reading, and its form may change."""

from collections.abc import Iterator

from hamsim_compiler.frontend.terms import ladder_words
from hamsim_compiler.ir.integrals import Integrals
from hamsim_compiler.ir.pauli import PauliSum, PauliTerms
from hamsim_compiler.ir.program import CX, GATE_NAMES, REGISTERS, RY, TOFFOLI, GateProgram
from hamsim_compiler.ir.schedule import (
    Combination,
    Node,
    Repeat,
    Schedule,
    Sweep,
    occurrences,
    sequences,
)
from hamsim_compiler.ir.sparse import SparseMatrix
from hamsim_compiler.ir.system import Operator, QubitSystem, System


def system_lines(system: System) -> Iterator[str]:
    """After the frontend."""
    yield from _operator_lines(system.hamiltonian)
    for operator, wave in system.drives:
        yield f"# times {wave.name}:"
        yield from _operator_lines(operator)


def mapped_lines(system: QubitSystem) -> Iterator[str]:
    """After the mapping."""
    for k, terms in enumerate(system.parts()):
        if k and system.driven is not None:
            yield f"# times {system.driven.waves[k].name}:"
        yield from pauli_lines(terms)


def _operator_lines(own: Operator) -> Iterator[str]:
    if isinstance(own, SparseMatrix):
        yield f"# {own.non_zeros:,} entries of a matrix of size {own.size:,}; the upper triangle:"
        yield from (
            f"{a} {b} {_plain(v)}"
            for a, b, v in zip(own.rows, own.columns, own.values.tolist(), strict=True)
        )
    elif isinstance(own, PauliTerms):
        yield from pauli_lines(own.hermitian())
    else:
        yield f"# ladder operators on {own.num_modes} modes"
        terms = ladder_words(own.operator() if isinstance(own, Integrals) else own)
        yield from (f"{_plain(value)} [{word}]" for value, word in terms)


def pauli_lines(terms: PauliSum, with_constant: bool = True) -> Iterator[str]:
    """A line for each term."""
    if with_constant and terms.constant:
        yield f"{terms.constant!r} {'I' * terms.num_qubits}"
    yield from (
        f"{c!r} {label}"
        for c, label in zip(terms.coefficients.tolist(), terms.labels(), strict=True)
    )


def part_lines(schedule: Schedule) -> Iterator[str]:
    """After grouping: the terms of each part, in the order of its sweep."""
    for name, part in schedule.parts.items():
        yield f"# {name}: {len(part.terms):,} {'fixed rotations' if part.is_fixed else 'terms'}"
        yield from pauli_lines(part.terms, with_constant=False)


def tree_lines(root: Node) -> Iterator[str]:
    """After the formula: each node once, with its children's shares of its time."""
    for node in sequences(root):
        yield f"{node.name}:" + (" the sum of" if isinstance(node, Combination) else "")
        yield from (f"  {share:<12.6g} {_name(child)}" for child, share in node.items)


def gate_lines(program: GateProgram) -> Iterator[str]:
    """After synthesis: each block once, with dt for its sweep's time."""
    names = (*GATE_NAMES, *(f"measure into {register}" for register in REGISTERS.values()))
    names += ("toffoli", "and", "unand", "erase", "repair")
    program = program.expanded()
    for sweep, calls in occurrences(program.root).items():
        block = program.blocks[sweep]
        yield f"# {_name(sweep)}: {block.tally[CX]:,} CNOTs, run {calls:,} times"
        columns = (*block.gates.T.tolist(), block.rates.tolist(), block.fixed.tolist())
        for kind, a, b, rate, is_fixed, c in zip(*columns, block.third_operands, strict=True):
            angle = f"({rate:.6g}{'' if is_fixed else ' dt'})" if CX < kind <= RY else ""
            yield f"{names[kind]}{angle} {a}" + (
                f" {b} {c}" if kind >= TOFFOLI else f" {b}" * (kind == CX)
            )


def _name(node: Node) -> str:
    if isinstance(node, Repeat):
        return f"{node.count:,} times {_name(node.body)}"
    return f"{node.part}, {node.direction.value}" if isinstance(node, Sweep) else node.name


def _plain(value: complex) -> str:
    return repr(value if value.imag else value.real)
