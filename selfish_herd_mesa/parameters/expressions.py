"""A parser for arithmetic such as ``1000*sqrt(12)``. It walks the AST and never calls ``eval``."""

import ast
import math
import operator
import re
from collections.abc import Callable

_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_SYMBOL_REPLACEMENTS = {"×": "*", "·": "*", "−": "-", "^": "**", "²": "**2", "π": "pi"}
_ALLOWED_TOKENS = re.compile(r"(sqrt|pi|(?<=[\d.])e|[-+*/().\d ])+")
_MAX_SOURCE_LENGTH = 200


def parse_number(text: str) -> float:
    """Evaluate an arithmetic expression.

    Args:
        text: Numbers, ``+ - * / ^``, parentheses, ``sqrt`` and ``pi``. The paper's notation, as in
            ``1000√12``, is also accepted.

    Returns:
        The value of the expression.

    Raises:
        ValueError: If ``text`` is not such an expression, or its evaluation fails.
    """
    source = _translate_notation(text)
    try:
        if len(source) > _MAX_SOURCE_LENGTH or not _ALLOWED_TOKENS.fullmatch(source):
            raise ValueError
        return _evaluate_node(ast.parse(source, mode="eval").body)
    except SyntaxError, ValueError, ArithmeticError:
        raise ValueError(f"{text!r} is not a number such as 3464.1 or 1000*sqrt(12)") from None


def _translate_notation(text: str) -> str:
    """Rewrite mathematical symbols and implicit multiplication in Python's syntax."""
    source = re.sub(r"√\s*([\d.]+)", r"sqrt(\1)", text.strip().lower()).replace("√", "sqrt")
    for symbol, replacement in _SYMBOL_REPLACEMENTS.items():
        source = source.replace(symbol, replacement)
    source = re.sub(r"(?<=[\d)])\s*(?=sqrt|pi)", "*", source)
    return re.sub(r"(?<![\d.])0+(?=\d)", "", source)  # leading zeros are a SyntaxError


def _evaluate_node(node: ast.expr) -> float:
    """Evaluate ``node`` recursively, and raise ValueError for unsupported syntax."""
    match node:
        case ast.Constant(value=int() | float() as number):
            return float(number)
        case ast.Name(id="pi"):
            return math.pi
        case ast.Call(func=ast.Name(id="sqrt"), args=[argument]):
            return math.sqrt(_evaluate_node(argument))
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_evaluate_node(operand))
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_evaluate_node(left), _evaluate_node(right))
    raise ValueError
