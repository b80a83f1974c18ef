"""Evaluates a config's formula on NumPy arrays. The text is walked as a tree, and never run."""

import ast
import functools
import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
SAME = "sin cos tan sinh cosh tanh exp exp2 expm1 log log2 log10 log1p sqrt cbrt abs fabs sign"
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in f"{SAME} floor ceil trunc hypot fmod".split()},
    **{
        f"a{name}": getattr(np, f"arc{name}")
        for name in ["sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh"]
    },
    **dict.fromkeys(["min", "fmin"], lambda *x: functools.reduce(np.minimum, x)),
    **dict.fromkeys(["max", "fmax"], lambda *x: functools.reduce(np.maximum, x)),
    "ln": np.log,
    "pow": np.power,
    "sech": lambda x: 1 / np.cosh(x),
    "step": lambda x: np.heaviside(x, 1),
    "round": lambda x: np.trunc(x + np.copysign(0.5, x)),
    "erf": np.vectorize(math.erf),
    "erfc": np.vectorize(math.erfc),
    "tgamma": np.vectorize(math.gamma),
}
TOKEN = re.compile(r"[A-Za-z_]\w*|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
# A parenthesis, or a sign that follows an operand. The sign of an exponent is none.
JOINT = re.compile(r"[()]|(?<=[\w)])(?<!\de)\s*[-+]")


def split_terms(code: str) -> list[str]:
    """With their signs. Python's parser recurses for each term, and cannot take a thousand."""
    starts, depth = [0], 0
    for joint in JOINT.finditer(code):
        depth += {"(": 1, ")": -1}.get(joint.group(), 0)
        if depth == 0 and joint.group() != ")":
            starts.append(joint.start())
    return [code[start:end].strip() for start, end in zip(starts, [*starts[1:], len(code)])]


def evaluate(text: str, names: dict[str, Any]) -> Any:
    """Raises ValueError for a formula that it cannot evaluate."""
    known = {"pi": np.pi, "e": np.e, **names}

    def as_python(token: re.Match[str]) -> str:
        """A prefix keeps a constant called `lambda` from being a keyword."""
        word = token.group()
        return repr(float(word)) if word[0] in "0123456789." else f"_{word}"

    def walk(node: ast.expr) -> Any:
        match node:
            case ast.Constant(value):
                return value
            case ast.Name(name):
                return known[name[1:]]
            case ast.UnaryOp(operator, operand):
                return OPERATORS[type(operator)](walk(operand))
            case ast.BinOp(left, operator, right):
                return OPERATORS[type(operator)](walk(left), walk(right))
            case ast.Call(ast.Name(name), arguments):
                return FUNCTIONS[name[1:]](*map(walk, arguments))
        raise ValueError(f"unexpected {type(node).__name__} in a formula")

    try:
        with np.errstate(all="ignore"):
            terms = split_terms(TOKEN.sub(as_python, text).replace("^", "**"))
            return sum(walk(ast.parse(term, mode="eval").body) for term in terms)
    except (SyntaxError, KeyError, RecursionError, OverflowError) as error:
        raise ValueError(f"cannot evaluate a formula: {error}") from error
