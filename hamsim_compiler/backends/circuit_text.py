"""OpenQASM for what a gate program cannot hold: a device's own gates, and conditions."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from qiskit import QuantumCircuit

from hamsim_compiler.backends import qasm
from hamsim_compiler.backends.fitting import instructions

# The gates that each version's library lacks, exactly. (H·S†)³ is the phase exp(-iπ/4).
_ECR = "gate ecr a, b { s a; h b; s b; h b; cx a, b; x a; h a; sdg a; h a; sdg a; h a; sdg a; }\n"
_BOTH = {"ecr": _ECR, "rzz": "gate rzz(r) a, b { cx a, b; rz(r) b; cx a, b; }\n"}
# OpenQASM 3's U(θ, φ, λ) is Qiskit's u times exp(iθ/2), but Qiskit reads it as its own.
_U = "gate u(r, v, w) a { p(w) a; ry(r) a; p(v) a; }\n"
_DEFINITIONS = {2: {"sx": "gate sx a { h a; s a; h a; }\n", **_BOTH}, 3: {"u": _U, **_BOTH}}
_NAMES = {2: {"u": "u3", "p": "u1"}, 3: {}}


def circuit_chunks(
    circuit: QuantumCircuit, *, version: int, comments: Sequence[str]
) -> Iterator[str]:
    """The circuit's text, statement by statement."""
    header = qasm.opening(version, comments, is_dynamic=circuit.has_control_flow_op())
    header += "".join(qasm.declared(version, each.name) for each in circuit.parameters)
    used = {instruction.name for instruction in instructions(circuit)}
    header += "".join(text for name, text in _DEFINITIONS[version].items() if name in used)
    registers = {register.name: register.size for register in circuit.cregs}
    header += qasm.declarations(
        version, circuit.num_qubits, registers, _angle(circuit.global_phase)
    )
    names = {qubit: f"q[{place}]" for place, qubit in enumerate(circuit.qubits)}
    names |= {bit: f"{r.name}[{place}]" for r in circuit.cregs for place, bit in enumerate(r)}
    return _statements(circuit, names, version, header)


def _statements(
    circuit: QuantumCircuit, names: Mapping[Any, str], version: int, first: str
) -> Iterator[str]:
    yield first
    for instruction in circuit.data:
        qubits = ", ".join(names[qubit] for qubit in instruction.qubits)
        if instruction.name == "measure":
            yield qasm.measurement(version, qubits, names[instruction.clbits[0]])
        elif instruction.name == "if_else":
            (subject, value), (body,) = (
                instruction.operation.condition,
                instruction.operation.blocks,
            )
            outer = (names[bit] for bit in (*instruction.qubits, *instruction.clbits))
            inner = {**names, **dict(zip((*body.qubits, *body.clbits), outer, strict=True))}
            is_bit = subject in names
            test = "!" * (not value) + names[subject] if is_bit else f"{subject.name} == {value}"
            yield from _statements(body, inner, version, f"if ({test}) {{\n")
            yield "}\n"
        elif version == 3 and instruction.name in ("u2", "u3"):
            # Those of stdgates.inc are Qiskit's times exp(-i(φ + λ)/2), so λ is made -φ.
            *theta, phi, lam = instruction.params
            yield f"u1({_angle(phi + lam)}) {qubits};\n"
            yield f"{instruction.name}({', '.join(map(_angle, (*theta, phi, -phi)))}) {qubits};\n"
        else:
            name = _NAMES[version].get(instruction.name, instruction.name)
            angles = ", ".join(map(_angle, instruction.params))
            yield f"{name}({angles}) {qubits};\n" if angles else f"{name} {qubits};\n"


def _angle(value: Any) -> str:
    """An angle is at most linear in the time."""
    for parameter in getattr(value, "parameters", ()):
        offset, slope = value.bind({parameter: 0}), value.gradient(parameter)
        return qasm.linear(float(offset), float(slope), parameter.name)
    return qasm.number(float(value))
