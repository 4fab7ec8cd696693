"""Formulas from users' files, evaluated on arrays.

The syntax tree is walked here and nothing is handed to `eval`. Only arithmetic, comparisons and the
functions below exist, so a formula has no way to reach a module, an attribute or a file.
"""

import ast
import functools
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .errors import nearest

MAX_LENGTH = 2_000
FUNCTIONS = {
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "arctan": np.arctan,
    "tanh": np.tanh,
    "abs": np.abs,
    "min": np.minimum,
    "max": np.maximum,
}
OPERATORS: dict[type, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
LOGIC: dict[type, Any] = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
}

Term = Callable[[Mapping[str, Any]], Any]


def _apply(function: Any, *terms: Term) -> Term:
    return lambda values: function(*[term(values) for term in terms])


class Formula:
    """`names` are the values that it needs. A `condition` gives true or false, and may compare text.

    `margins` holds, for each comparison by order in a condition, its left side less its right.
    """

    def __init__(self, text: str, condition: bool = False) -> None:
        self.text = " ".join(text.split())
        self.names: list[str] = []
        self.margins: list[Term] = []
        if len(self.text) > MAX_LENGTH:
            raise ValueError(f"the formula is longer than {MAX_LENGTH} characters. Write it as a model.")
        try:
            tree = ast.parse(self.text, mode="eval").body
            self._term = self._condition(tree) if condition else self._number(tree)
        except SyntaxError as error:
            raise ValueError(f"cannot read the formula '{self.text}': {error.msg}.") from None
        except (RecursionError, MemoryError, OverflowError):
            raise ValueError("the formula is nested too deeply, or holds too large a number.") from None

    def __call__(self, values: Mapping[str, Any]) -> Any:
        with np.errstate(all="ignore"):
            return self._term(values)

    def _condition(self, node: ast.expr) -> Term:
        match node:
            case ast.BoolOp(op, parts):
                return functools.reduce(
                    functools.partial(_apply, LOGIC[type(op)]), map(self._condition, parts)
                )
            case ast.UnaryOp(ast.Not(), operand):
                return _apply(np.logical_not, self._condition(operand))
            case ast.Compare(left, ops, rights) if all(type(op) in LOGIC for op in ops):
                sides = [self._side(side) for side in (left, *rights)]
                self.margins += [
                    _apply(np.subtract, *sides[i : i + 2])
                    for i, op in enumerate(ops)
                    if not isinstance(op, ast.Eq | ast.NotEq)
                ]
                tests = [_apply(LOGIC[type(op)], *sides[i : i + 2]) for i, op in enumerate(ops)]
                return functools.reduce(functools.partial(_apply, np.logical_and), tests)
        raise ValueError(f"'{ast.unparse(node)}' is not a comparison, such as temperature > 300.")

    def _side(self, node: ast.expr) -> Term:
        if isinstance(node, ast.Constant) and isinstance(text := node.value, str):
            return lambda _: text
        return self._number(node)

    def _number(self, node: ast.expr) -> Term:
        match node:
            case ast.Constant(int() | float() as value) if not isinstance(value, bool):
                number = float(value)
                return lambda _: number
            case ast.Name("pi"):
                return lambda _: math.pi
            case ast.Name(name):
                if name not in self.names:
                    self.names.append(name)
                return lambda values: values[name]
            case ast.BinOp(_, ast.BitXor(), _):
                raise ValueError("write a power as **, not ^.")
            case ast.BinOp(left, op, right) if type(op) in OPERATORS:
                return _apply(OPERATORS[type(op)], self._number(left), self._number(right))
            case ast.UnaryOp(op, operand) if type(op) in OPERATORS:
                return _apply(OPERATORS[type(op)], self._number(operand))
            case ast.Call(ast.Name(name), arguments, []):
                if name not in FUNCTIONS:
                    raise ValueError(f"there is no function '{name}'. {nearest(name, FUNCTIONS)}")
                if len(arguments) != FUNCTIONS[name].nin:
                    raise ValueError(f"{name} takes {FUNCTIONS[name].nin} argument(s).")
                return _apply(FUNCTIONS[name], *map(self._number, arguments))
        allowed = f"numbers, names, + - * / **, pi and {', '.join(FUNCTIONS)}"
        raise ValueError(f"'{ast.unparse(node)}' is not allowed. A formula may hold {allowed}.")
