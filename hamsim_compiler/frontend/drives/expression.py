"""Expressions in the time t. simpleeval walks their syntax trees, and nothing is executed.

All of their functions are made of a few operations, which an ``Algebra`` carries out: on numbers,
on enclosures of what may happen within an interval, or on what is known of a period.
"""

from __future__ import annotations

import ast
import contextlib
import functools
import itertools
import math
import re
import warnings
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Protocol

import numpy as np
import scipy.special
import simpleeval

from hamsim_compiler.exceptions import InputError, suggestion
from hamsim_compiler.ir.bits import Reals

_LONGEST = 2000
_CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e}
# What people write for a product, as in 3t and 2cos(t).
_IMPLIED = re.compile(r"(?<![\w.])([0-9]+\.?[0-9]*|\.[0-9]+) ?(?=t\b|pi\b|π|[a-z]{3,9}\(|\()")
_MODULES = re.compile(r"\b(?:np|numpy|math)\.")
ANALYTIC: dict[str, Any] = {
    **{name: getattr(np, name) for name in ("sin", "cos", "exp", "log", "tanh", "atan")},
    "erf": scipy.special.erf,
}


class Algebra(Protocol):
    """Each operation takes its own values, or plain numbers."""

    def apply(self, operation: str, *values: Any) -> Any:
        """One of ``ANALYTIC``; add, multiply, divide or power; floor, step or where; or a kick."""


class Numbers:
    """Arrays of values. Kick number j, in the order of their calls, has the value ``kicks[j]``."""

    _OPERATIONS: ClassVar[dict[str, Any]] = ANALYTIC | {
        **{name: getattr(np, name) for name in ("add", "multiply", "divide", "power", "floor")},
        "step": lambda x: np.heaviside(np.real(x), 1.0),
        "where": lambda test, yes, no: np.where(np.isnan(test), np.nan, np.where(test, yes, no)),
    }

    def __init__(self, kicks: Sequence[Any] = ()) -> None:
        self._kicks = iter(kicks)

    def apply(self, operation: str, *values: Any) -> Any:
        if operation in ("delta", "comb"):
            return next(self._kicks, 0.0)
        return self._OPERATIONS[operation](*values)


class Expression:
    """A text such as ``0.8 + 0.6*cos(3*t)``. One that cannot be evaluated is refused at once."""

    def __init__(self, text: str) -> None:
        self.text, self.name = text, repr(text if len(text) <= 60 else f"{text[:57]}...")
        if (tree := tree_of(text)) is None:
            raise InputError(f"{self.name} is not an expression such as 0.8 + 0.6*cos(3*t)")
        self._tree = tree
        self.has_time = any(isinstance(own, ast.Name) and own.id == "t" for own in ast.walk(tree))
        self(np.zeros(1))

    def __call__(self, times: Reals, kicks: Sequence[Any] = ()) -> np.ndarray:
        """Its values, which may be complex or not finite."""
        return np.asarray(self.evaluated(Numbers(kicks), times) + np.zeros(times.shape))

    def evaluated(self, algebra: Algebra, time: Any) -> Any:
        """With this value for t."""
        try:
            with np.errstate(all="ignore"):
                return _Evaluation(algebra, time).eval(self.text, self._tree)
        except InputError as failure:
            raise InputError(f"{self.name}: {failure}") from None
        except (simpleeval.InvalidExpression, TypeError, OverflowError, RecursionError):
            raise InputError(
                f"{self.name} may hold only numbers, t, arithmetic, comparisons and functions "
                "such as cos(t), each with its own number of arguments"
            ) from None


def tree_of(text: str) -> ast.expr | None:
    """The syntax of a text, if it is an expression."""
    text = _MODULES.sub("", text).replace("^", "**").replace("\N{MINUS SIGN}", "-")
    text = re.sub(r"(?<=[0-9])i\b", "j", _IMPLIED.sub(r"\1*", text))
    with contextlib.suppress(SyntaxError, ValueError, RecursionError, MemoryError):
        if len(text) <= _LONGEST:
            with warnings.catch_warnings(action="ignore"):
                return ast.parse(text.strip(), mode="eval").body
    return None


def factored(text: str) -> tuple[float, str]:
    """A leading number and the rest of a product, so that many terms can share one function."""

    def split(node: ast.expr) -> tuple[float, ast.expr | None]:
        match node:
            case ast.Constant(float(value) | int(value)) if abs(value) < 1e300:
                return float(value), None
            case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, inner):
                number, rest = split(inner)
                return -number if isinstance(sign, ast.USub) else number, rest
            case ast.BinOp(left, ast.Mult() | ast.Div() as operator, right):
                number, rest = split(left)
                if rest is None and isinstance(operator, ast.Mult):
                    return number, right
                return number, ast.BinOp(rest or ast.Constant(1), operator, right)
        return 1.0, node

    tree = Expression(text)._tree
    number, rest = split(tree)
    return number, "1" if rest is None else text if rest is tree else ast.unparse(rest)


class _Evaluation(simpleeval.SimpleEval):
    """Both branches of a condition are evaluated, since a value stands for many times."""

    def __init__(self, algebra: Algebra, time: Any) -> None:
        self._own = own = _functions(algebra)
        add, less, times, step = own["add"], own["subtract"], own["multiply"], own["step"]
        operators = {
            ast.Add: add,
            ast.Sub: less,
            ast.Mult: times,
            ast.Div: own["divide"],
            ast.Pow: own["pow"],
            ast.Mod: own["mod"],
            ast.FloorDiv: lambda a, b: own["floor"](own["divide"](a, b)),
            ast.UAdd: lambda a: a,
            ast.USub: lambda a: times(-1.0, a),
            ast.Not: lambda a: own["where"](a, 0.0, 1.0),
            ast.GtE: lambda a, b: step(less(a, b)),
            ast.LtE: lambda a, b: step(less(b, a)),
            ast.Gt: lambda a, b: less(1.0, step(less(b, a))),
            ast.Lt: lambda a, b: less(1.0, step(less(a, b))),
            ast.Eq: lambda a, b: own["where"](less(a, b), 0.0, 1.0),
            ast.NotEq: lambda a, b: own["where"](less(a, b), 1.0, 0.0),
        }
        super().__init__(operators, own, _CONSTANTS | {"t": time})
        kept = {kind: self.nodes[kind] for kind in (ast.UnaryOp, ast.BinOp)}
        self.nodes: dict[type, Any] = kept | {
            ast.Constant: self._number,
            ast.Name: self._name,
            ast.Call: self._call,
            ast.Compare: self._comparison,
            ast.BoolOp: self._logic,
            ast.IfExp: lambda n: own["where"](*map(self._eval, (n.test, n.body, n.orelse))),
        }

    def _number(self, node: ast.Constant) -> complex:
        if not isinstance(node.value, int | float | complex):
            raise TypeError
        return node.value * 1.0

    def _name(self, node: ast.Name) -> Any:
        if node.id not in self.names:
            raise InputError(f"{node.id!r} is unknown; the time is t, and all else needs a number")
        return self.names[node.id]

    def _call(self, node: ast.Call) -> Any:
        if not isinstance(node.func, ast.Name) or node.keywords:
            raise TypeError
        if (name := node.func.id) not in self._own:
            raise InputError(f"there is no function {name!r}; {suggestion(name, self._own)}")
        return self._own[name](*map(self._eval, node.args))

    def _comparison(self, node: ast.Compare) -> Any:
        if not all(type(each) in self.operators for each in node.ops):
            raise TypeError
        pairs = itertools.pairwise(map(self._eval, [node.left, *node.comparators]))
        tests = (self.operators[type(op)](*pair) for op, pair in zip(node.ops, pairs, strict=True))
        return functools.reduce(self._own["multiply"], tests)

    def _logic(self, node: ast.BoolOp) -> Any:
        def joined(a: Any, b: Any) -> Any:
            return self._own["where"](a, *((b, 0.0) if isinstance(node.op, ast.And) else (a, b)))

        return functools.reduce(joined, map(self._eval, node.values))


def _functions(algebra: Algebra) -> dict[str, Callable[..., Any]]:
    """All that an expression may call, from the algebra's operations."""

    def unary(name: str) -> Callable[[Any], Any]:
        return lambda x: algebra.apply(name, x)

    def binary(name: str) -> Callable[[Any, Any], Any]:
        return lambda a, b: algebra.apply(name, a, b)

    own = {name: unary(name) for name in (*ANALYTIC, "floor", "step", "delta", "comb")}
    add, times, over, power = map(binary, ("add", "multiply", "divide", "power"))
    exp, step = own["exp"], own["step"]

    def where(test: Any, yes: Any, no: Any) -> Any:
        return algebra.apply("where", test, yes, no)

    def less(a: Any, b: Any) -> Any:
        return add(a, times(-1.0, b))

    def cosh(x: Any) -> Any:
        return times(0.5, add(exp(x), exp(less(0.0, x))))

    return own | {
        "add": add,
        "subtract": less,
        "multiply": times,
        "divide": over,
        "pow": power,
        "where": where,
        "cosh": cosh,
        "arctan": own["atan"],
        "heaviside": lambda x, _=None: step(x),
        "sqrt": lambda x: power(x, 0.5),
        "tan": lambda x: over(own["sin"](x), own["cos"](x)),
        "sinh": lambda x: times(own["tanh"](x), cosh(x)),
        "sech": lambda x: over(1.0, cosh(x)),
        "abs": lambda x: where(step(x), x, less(0.0, x)),
        "sign": lambda x: less(step(x), step(less(0.0, x))),
        "min": lambda a, b: where(step(less(a, b)), b, a),
        "max": lambda a, b: where(step(less(a, b)), a, b),
        "mod": lambda a, b: less(a, times(b, own["floor"](over(a, b)))),
    }
