"""What the gates and the numbers of an OpenQASM file mean."""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from inspect import signature
from typing import NamedTuple

import numpy as np
import openqasm
import scipy.linalg
from openqasm import ast

from rm_hw.logical.circuit import MAX_GATES, Unreadable
from rm_hw.logical.gates import (
    MATRICES,
    Matrix,
    Step,
    apply,
    controlled,
    rotation,
    unitary,
    z_power,
)
from rm_hw.logical.recognize import GATE_SET, WIDEST, recognize


class _Outside(Unreadable):
    """A gate that is outside the gate set, or whose definition holds such a gate."""

    def __init__(self, inner: ast.Statement | None = None) -> None:
        holds = f"holds {quote(inner)}, which " if inner else ""
        super().__init__(
            f"{holds}is outside the gate set. Use {GATE_SET}, with exact angles such as pi/4."
        )


def quote(node: ast.Node) -> str:
    line = openqasm.dumps(node).strip().splitlines()[0].rstrip(";{ ")
    return f"'{line}'" if len(line) <= 60 else f"'{line[:57]}...'"


_CONSTANTS = {"pi": math.pi, "tau": math.tau, "euler": math.e}
_CONSTANTS |= dict(zip("\u03c0\u03c4\u2107", _CONSTANTS.values()))
_OPERATORS: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": math.pow,
}
_FUNCTIONS: dict[str, Callable[[float], float]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "exp", "log", "sqrt")},
    **{f"arc{name}": getattr(math, f"a{name}") for name in ("sin", "cos", "tan")},
    "ln": math.log,
}


def _u(theta: float, phi: float, lam: float) -> Matrix:
    return z_power(phi / np.pi) @ rotation(MATRICES["Y"], theta) @ z_power(lam / np.pi)


_FIXED = {word.lower(): MATRICES[word] for word in ("X", "Y", "Z", "H", "S", "Sdg", "T", "Tdg")}
_FIXED |= {
    "id": np.eye(2, dtype=complex),
    "sx": _FIXED["h"] @ _FIXED["s"] @ _FIXED["h"],
    "sxdg": _FIXED["h"] @ _FIXED["sdg"] @ _FIXED["h"],
    "swap": np.eye(4, dtype=complex)[[0, 2, 1, 3]],
}
_TURNS: dict[str, Callable[..., Matrix]] = {
    **dict.fromkeys(("p", "phase", "u1"), lambda lam: z_power(lam / np.pi)),
    **dict.fromkeys(("u", "u3"), _u),
    "u2": lambda phi, lam: _u(np.pi / 2, phi, lam),
    "rx": lambda angle: rotation(_FIXED["x"], angle),
    "ry": lambda angle: rotation(_FIXED["y"], angle),
    "rz": lambda angle: rotation(_FIXED["z"], angle),
    **dict.fromkeys(("u0", "delay"), lambda time: _FIXED["id"]),
    "rxx": lambda angle: rotation(np.eye(4, dtype=complex)[::-1], angle),
    "rzz": lambda angle: rotation(np.diag([1, -1, -1, 1 + 0j]), angle),
    "cu": lambda theta, phi, lam, gamma: controlled(np.exp(1j * gamma) * _u(theta, phi, lam)),
}


_RELATIVE_PHASE = {
    "rccx": "H T 1 Tdg 0 T 1 Tdg H",
    "rc3x": "H T 2 Tdg H 0 T 1 Tdg 0 T 1 Tdg H T 2 Tdg H",
}
"""Toffoli gates up to phases, as gates on the target. A number is a CNOT from that control."""


def _relative_phase(name: str) -> "_Meaning":
    words = _RELATIVE_PHASE[name].split()
    target = 1 + max(int(word) for word in words if word.isdigit())
    steps = [Step("CNOT", (int(w), target)) if w.isdigit() else Step(w, (target,)) for w in words]
    return _Meaning(target + 1, unitary(steps, target + 1), tuple(steps))


def _standard(name: str, angles: Sequence[float]) -> Matrix:
    """The matrix of a gate of qelib1.inc or stdgates.inc. Each leading "c" is a control."""
    if name in _FIXED or name in _TURNS:
        _expect(
            "parameter", len(signature(_TURNS[name]).parameters) if name in _TURNS else 0, angles
        )
        return _TURNS[name](*angles) if name in _TURNS else _FIXED[name]
    if name.startswith("c") and not name.startswith("c" * WIDEST):
        return controlled(_standard(name[1:], angles))
    raise _Outside


def _expect(noun: str, count: int, given: Sequence[object]) -> None:
    if len(given) != count:
        nouns = noun if count == 1 else f"{noun}s"
        raise Unreadable(f"needs {count} {nouns}, not {len(given)}.")


class _Meaning(NamedTuple):
    """What a gate does, as a matrix and as logical steps.

    `matrix` is None for a gate on too many qubits to be recognized. For a gate outside the gate
    set, `steps` is the error to raise.
    """

    qubits: int
    matrix: Matrix | None
    steps: tuple[Step, ...] | _Outside


class Gates:
    """A file's gates and constants. A gate that the file defines means what its body says."""

    def __init__(self) -> None:
        self.constants = dict(_CONSTANTS)
        self._definitions: dict[str, ast.GateDefinition] = {}
        self._meanings: dict[tuple[object, ...], _Meaning] = {}
        self._open: set[str] = set()
        self._work = 0

    def define(self, definition: ast.GateDefinition) -> None:
        if definition.name.name in self._definitions:
            raise Unreadable("defines a gate for the second time. Rename one of the two.")
        self._definitions[definition.name.name] = definition
        self._meanings.clear()

    def steps(self, call: ast.GateCall) -> tuple[Step, ...]:
        """The steps of a gate call, on qubits 0, 1, ..., which stand for the call's operands."""
        steps = self._call(call, self.constants).steps
        if isinstance(steps, _Outside):
            raise steps
        return steps

    def number(self, node: ast.Node, names: Mapping[str, float] | None = None) -> float:
        names = names or self.constants
        try:
            match node:
                case ast.IntegerLiteral(value) | ast.FloatLiteral(value):
                    return float(value)
                case ast.Identifier(name) if name in names:
                    return names[name]
                case ast.UnaryExpression(ast.UnaryOperator.NEGATE, operand):
                    return -self.number(operand, names)
                case ast.BinaryExpression(op, left, right) if op.value in _OPERATORS:
                    return _OPERATORS[op.value](self.number(left, names), self.number(right, names))
                case ast.FunctionCall(function, [argument]) if function.name in _FUNCTIONS:
                    return _FUNCTIONS[function.name](self.number(argument, names))
        except (ArithmeticError, ValueError):
            pass
        raise Unreadable(f"uses {quote(node)}, which has no fixed value. Write a number.")

    def integer(self, node: ast.Node) -> int:
        if not (value := self.number(node)).is_integer():
            raise Unreadable(f"uses {quote(node)} where a whole number is needed.")
        return int(value)

    def _call(self, call: ast.GateCall | ast.GlobalPhase, names: Mapping[str, float]) -> _Meaning:
        name, arguments = (
            (call.name.name, call.arguments)
            if isinstance(call, ast.GateCall)
            else ("gphase", [call.argument])
        )
        angles = tuple([self.number(argument, names) for argument in arguments])
        modifiers = tuple(
            (modifier.kind.value, self.number(modifier.argument, names) if modifier.argument else 1)
            for modifier in reversed(call.modifiers)
        )
        if (meaning := self._meanings.get(key := (name, angles, modifiers))) is None:
            if not all(map(math.isfinite, (*angles, *(amount for _, amount in modifiers)))):
                raise _Outside
            meaning = self._meanings[key] = self._modified(self._plain(name, angles), modifiers)
        _expect("qubit", meaning.qubits, call.qubits)
        return meaning

    def _plain(self, name: str, angles: Sequence[float]) -> _Meaning:
        if name == "gphase":
            return _Meaning(0, np.exp(1j * np.array([angles])), ())
        if name in _RELATIVE_PHASE and name not in self._definitions:
            _expect("parameter", 0, angles)
            return _relative_phase(name)
        if name not in self._definitions:
            return _of_matrix(_standard(name.lower(), angles))
        if name in self._open:
            raise Unreadable(f"is defined through {name!r}, which calls itself.")
        self._open.add(name)
        meaning = self._defined(self._definitions[name], angles)
        self._open.remove(name)
        return meaning

    def _defined(self, definition: ast.GateDefinition, angles: Sequence[float]) -> _Meaning:
        """The meaning of a gate that the file defines.

        If its matrix is recognized, as that of Qiskit's `cs` is, it is taken whole. Otherwise it is
        the steps of its body.
        """
        _expect("parameter", len(definition.parameters), angles)
        names = self.constants | {p.name: angle for p, angle in zip(definition.parameters, angles)}
        wires = {qubit.name: i for i, qubit in enumerate(definition.qubits)}
        matrix = np.eye(2 ** len(wires), dtype=complex) if len(wires) <= WIDEST else None
        steps, refusal = list[Step](), None
        for statement in definition.body:
            if isinstance(statement, ast.Barrier):
                continue
            if not isinstance(statement, ast.GateCall | ast.GlobalPhase):
                raise _Outside(statement)
            on = [
                wires.get(q.name, -1) if isinstance(q, ast.Identifier) else -1
                for q in statement.qubits
            ]
            if -1 in on or len(set(on)) < len(on):
                raise Unreadable(f"holds {quote(statement)}, which must act on distinct arguments.")
            try:
                inner = self._call(statement, names)
            except Unreadable as error:
                if str(error).startswith("holds"):
                    raise
                raise Unreadable(f"holds {quote(statement)}, which {error}") from None
            if matrix is not None and inner.matrix is not None:
                matrix = apply(inner.matrix, on, matrix)
            if isinstance(inner.steps, _Outside):
                refusal = refusal or _Outside(statement)
            else:
                steps += [step.on(on) for step in inner.steps]
            self._work += 1
            if max(self._work, len(steps)) > MAX_GATES:
                raise Unreadable(f"expands to more than {MAX_GATES:,} gates, the limit.")
        whole = None if matrix is None else recognize(matrix)
        return _Meaning(len(wires), matrix, (refusal or tuple(steps)) if whole is None else whole)

    def _modified(self, meaning: _Meaning, modifiers: Sequence[tuple[str, float]]) -> _Meaning:
        for kind, amount in modifiers:
            matrix = meaning.matrix
            if matrix is None:
                raise _Outside
            if kind in ("inv", "pow"):
                matrix = _power(matrix, -1 if kind == "inv" else amount)
            elif amount in range(1, WIDEST + 1 - meaning.qubits):
                for _ in range(int(amount)):
                    matrix = controlled(matrix, int(kind == "ctrl"))
            else:
                raise _Outside
            meaning = _of_matrix(matrix)
        return meaning


def _of_matrix(matrix: Matrix) -> _Meaning:
    steps = recognize(matrix)
    return _Meaning(len(matrix).bit_length() - 1, matrix, _Outside() if steps is None else steps)


def _power(matrix: Matrix, exponent: float) -> Matrix:
    """The principal power of a unitary.

    An eigenvalue of -1 counts as a turn by +pi, however it is rounded.
    """
    diagonal, vectors = scipy.linalg.schur(matrix, output="complex")
    angles = np.angle(np.diagonal(diagonal))
    angles = np.where(angles < 1e-9 - np.pi, np.pi, angles)
    return vectors * np.exp(1j * exponent * angles) @ vectors.conj().T
