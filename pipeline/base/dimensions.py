"""Dimensional analysis of a formula: whether its units agree, and what they make of the names that have none.

The dimensions of every part are linear in those of the unknowns, so each sum and function gives a linear equation.
A number in a formula may hide a unit, as 273.15 and 5.67e-8 do. So it is an unknown too, unless it is a plain factor.
"""

import ast
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from .formula import Formula
from .units import BASES, Unit, parse_unit, pretty

PLAIN_FACTORS = (0.25, 0.5, 1, 2, 3, 4)
TINY = 1e-9

# Powers, by base unit or by unknown. The name of an unknown starts with "?".
Powers = dict[str, float]


@dataclass(frozen=True)
class Analysis:
    """`units` holds the SI unit of each name that had none and is settled. `fault` says where units disagree."""

    units: dict[str, str]
    fault: str


def _times(first: Powers, second: Powers, power: float = 1) -> Powers:
    product = {key: first.get(key, 0) + power * second.get(key, 0) for key in first | second}
    return {key: exponent for key, exponent in product.items() if abs(exponent) > TINY}


def _si(powers: Powers) -> str:
    # Analysis cannot tell a temperature from a difference. No report turns "kelvin" into either kind of °F.
    name = Unit().times(Unit(dimensions=tuple(powers.items()))).si
    return "kelvin" if name == "delta_K" else name


def _is_settled(powers: Powers) -> bool:
    return powers.keys() <= set(BASES.values())


def _number(node: ast.expr) -> float | None:
    formula = Formula(ast.unparse(node))
    return None if formula.names else float(formula({}))


@dataclass
class _Equations:
    """`likely` holds what is usual but not needed, since a fit such as exp(a + b/T) may well give a pressure."""

    known: Mapping[str, str]
    solved: dict[str, Powers] = field(default_factory=dict)
    likely: list[list[Powers]] = field(default_factory=list)
    fault: str = ""
    count: int = 0

    def resolved(self, powers: Powers) -> Powers:
        for unknown, value in self.solved.items():  # each holds only unknowns that were solved after it
            if unknown in powers:
                powers = _times({k: x for k, x in powers.items() if k != unknown}, value, powers[unknown])
        return powers

    def make_plain(self, powers: Powers) -> bool:
        """Require that this has no dimensions. False if it must have some."""
        powers = self.resolved(powers)
        if (unknown := next((key for key in powers if key[0] == "?"), None)) is None:
            return not powers
        self.solved[unknown] = {key: -x / powers[unknown] for key, x in powers.items() if key != unknown}
        return True

    def match(self, first: tuple[str, Powers], second: tuple[str, Powers]) -> None:
        if self.make_plain(_times(first[1], second[1], -1)) or self.fault:
            return
        sides = [(text, self.resolved(powers)) for text, powers in (first, second)]
        if all(_is_settled(powers) for _, powers in sides):
            self.fault = ", and ".join(
                f"{text} is {f'in {pretty(_si(powers))}' if powers else 'a plain number'}"
                for text, powers in sides
            )
        else:
            self.fault = f"no units of the constants make {first[0]} agree with {second[0]}"

    def _unknown(self) -> Powers:
        self.count += 1
        return {f"?{self.count}": 1.0}

    def _likely_plain(self, *others: Powers) -> Powers:
        self.likely.append([result := self._unknown(), *others])
        return result

    def _term(self, node: ast.expr) -> tuple[str, Powers]:
        """A part of a sum. The 1 of 1 + b*T is likely plain, and the 4 of T - 4 is not."""
        number = _number(node)
        powers = self.of(node) if number is None else self._likely_plain() if number == 1 else self._unknown()
        return ast.unparse(node), powers

    def _argument(self, node: ast.expr, of: str) -> None:
        self.match((ast.unparse(node), self.of(node)), (of, {}))

    def of(self, node: ast.expr) -> Powers:
        match node:
            case ast.Constant(value):
                return {} if value in PLAIN_FACTORS else self._unknown()
            case ast.Name("pi"):
                return {}
            case ast.Name(name):
                return (
                    dict(parse_unit(self.known[name]).dimensions) if name in self.known else {f"?{name}": 1.0}
                )
            case ast.UnaryOp(_, operand) | ast.Call(ast.Name("abs"), [operand]):
                return self.of(operand)
            case ast.BinOp(left, ast.Add() | ast.Sub(), right) | ast.Call(_, [left, right]):
                self.match(first := self._term(left), self._term(right))
                return first[1]
            case ast.BinOp(base, ast.Pow(), exponent):
                if (power := _number(exponent)) is not None and np.isfinite(power):
                    return _times({}, self.of(base), power)
                self._argument(exponent, "an exponent")
                return self._likely_plain(self.of(base))
            case ast.BinOp(left, operator, right):
                return _times(self.of(left), self.of(right), 1 if isinstance(operator, ast.Mult) else -1)
            case ast.Call(ast.Name("sqrt"), [argument]):
                return _times({}, self.of(argument), 0.5)
            case ast.Call(ast.Name("log" | "log10"), [argument]):
                self.likely.append([self.of(argument)])
            case ast.Call(ast.Name(name), [argument]):
                self._argument(argument, f"what {name} takes")
        return self._likely_plain()


def analyse(formula: Formula, result: str, known: Mapping[str, str]) -> Analysis:
    """`known` gives the SI units of the names that have one, which may include the `result`."""
    equations = _Equations(known)
    try:
        powers = equations.of(ast.parse(formula.text, mode="eval").body)
    except RecursionError:
        return Analysis({}, "")
    equations.match(("the formula", powers), (result, equations.of(ast.Name(result))))
    if equations.fault:
        return Analysis(
            {}, f"The units of '{formula.text}' disagree: {equations.fault}. Correct the formula or a unit"
        )
    for together in equations.likely:
        before = dict(equations.solved)
        if not all(map(equations.make_plain, together)):
            equations.solved = before
    found = {name: equations.resolved({f"?{name}": 1.0}) for name in formula.names if name not in known}
    return Analysis({name: _si(powers) for name, powers in found.items() if _is_settled(powers)}, "")
