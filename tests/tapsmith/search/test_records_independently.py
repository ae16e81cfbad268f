"""The catalogue's searched entries, run from their text by code that shares nothing with tapsmith.

Python's own parser reads each line, and the inputs are random numbers of 200 bits: exact, but for
roots and angles. A delay is a factor like any other.
"""

import ast
import cmath
import functools
import math
import operator
import re
from fractions import Fraction
from pathlib import Path
from random import Random

import pytest

FILES = sorted((Path(__file__).parents[3] / "derive" / "catalog").glob("*/*.alg"))
SEARCHED = [path for path in FILES if "# Source: tapsmith search" in path.read_text()]
OPERATORS = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul}
OPERATORS |= {ast.Div: operator.truediv, ast.Pow: operator.pow}
Z = Fraction(3, 7)


def value(node, names):
    match node:
        case ast.Constant():
            return Fraction(node.value)
        case ast.Name():
            return names[node.id]
        case ast.UnaryOp(op=ast.USub()):
            return -value(node.operand, names)
        case ast.Call():
            return getattr(math, node.func.id)(value(node.args[0], names))
    return OPERATORS[type(node.op)](value(node.left, names), value(node.right, names))


@functools.cache
def parsed(expression):
    return ast.parse(expression.replace("^", "**"), mode="eval").body


def run(text, inputs):
    """Every name's value, what the claims say, and how many sums were written."""
    names, claims, sums = inputs | {"z": Z, "pi": math.pi}, {}, 0
    for line in text.splitlines():
        if found := re.fullmatch(r"(claim |let )?(\w+) ==? (.*)", line):
            tree = parsed(found[3])
            (claims if found[1] == "claim " else names)[found[2]] = value(tree, names)
            marks = (type(getattr(node, "op", None)) for node in ast.walk(tree))
            sums += 0 if found[1] else sum(mark in (ast.Add, ast.Sub) for mark in marks)
    return names, claims, sums


def binary_product(x, h, modulus):
    size, product = len(x), 0
    for i, j in ((i, j) for i in range(size) for j in range(size)):
        product ^= int(x[i] * h[j]) % 2 << i + j
    for k in reversed(range(size - 1)):
        product ^= (product >> size + k & 1) * modulus << k
    return [product >> k & 1 for k in range(size)]


def mix_columns(x):
    def times(constant, byte):
        return binary_product(
            x[8 * byte : 8 * byte + 8], [constant >> k & 1 for k in range(8)], 0x11B
        )

    rows = ([times(c, (row + k) % 4) for k, c in enumerate((2, 3, 1, 1))] for row in range(4))
    return [sum(bits) for row in rows for bits in zip(*row, strict=True)]


def defined(kind, sizes, x, h):
    """The outputs of a problem line. `x` and `h` are longer than they need be."""
    n, m = sizes[0], sizes[-1]

    def stream(j, block):
        return x[j % block] * Z ** (j // block * (n * m if kind == "decimate" else block))

    if kind == "matmul":
        inner = range(sizes[1])
        return [
            sum(x[i * len(inner) + k] * h[k * m + j] for k in inner)
            for i in range(n)
            for j in range(m)
        ]
    if kind == "dft":
        z = [complex(x[2 * j], x[2 * j + 1]) for j in range(n)]
        y = (sum(z[j] * cmath.exp(-2j * math.pi * j * k / n) for j in range(n)) for k in range(n))
        return [part for each in y for part in (each.real, each.imag)]
    outputs, taps, sample = {
        "fir": (n, n, lambda k, i: stream(k - i, n)),
        "cyclic": (n, n, lambda k, i: x[(k - i) % n]),
        "negacyclic": (n, n, lambda k, i: x[(k - i) % n] * (1 if i <= k else -1)),
        "short": (n, n, lambda k, i: x[k - i] * (i <= k)),
        "polymul": (n + m - 1, m, lambda k, i: x[k - i] * (0 <= k - i < n)),
        "winograd": (n, m, lambda k, i: x[k + i]),
        "decimate": (m, n * m, lambda k, i: stream(n * k - i, n * m)),
        "interpolate": (n * m, n * m, lambda k, i: stream((k - i) // n, m) * ((k - i) % n == 0)),
    }[kind]
    return [sum(h[i] * sample(k, i) for i in range(taps)) for k in range(outputs)]


@pytest.mark.parametrize("path", SEARCHED, ids=lambda path: path.stem)
def test_a_record_computes_its_definition(path):
    text, random = path.read_text(), Random(0)
    kind, *sizes = re.search(r"^problem (.*)", text, re.M)[1].split()
    binary, rounded = "over GF(2)" in text, re.search(r"cos|sqrt|problem dft", text)
    declared = dict(re.findall(r"^(signals|coefficients|outputs) (.*)", text, re.M))
    # Modulo 2 a wrong term escapes one point three times in four.
    for _ in range(40 if binary else 1):
        x, h = (
            [random.getrandbits(1 if binary else 10 if rounded else 200) for _ in range(64)]
            for _ in "xh"
        )
        inputs = {}
        for role, letter, values in ("signals", "x", x), ("coefficients", "h", h):
            ports = declared.get(role, "").split() or [f"{letter}{k}" for k in range(64)]
            inputs |= dict(zip(ports, values, strict=False))
        names, right, sums = run(text, inputs)
        if field := re.search(r"in GF\(2\^(\d)\), modulo (.*), in", text):
            size, powers = int(field[1]), re.findall(r"u\^?(\d?)", field[2])
            known = binary_product(x[:size], h[:size], 1 + sum(1 << int(k or 1) for k in powers))
        elif path.stem.startswith("mixcolumns"):
            known = mix_columns(x)
        else:
            known = [*right.values()] or defined(kind, list(map(int, sizes)), x, h)
        ports = declared.get("outputs", "").split() or [f"y{k}" for k in range(len(known))]
        errors = [names[port] - y for port, y in zip(ports, known, strict=True)]
        assert not any(e % 2 if binary else abs(e) > (1e-8 if rounded else 0) for e in errors)
    if binary or kind == "matmul":  # no constants, so the name's counts can be read off the text
        mults, total = re.search(r"-(\d+)-(?:total)?(\d+)", path.stem).groups()
        written = re.findall(r"^\w+ = .*", text, re.M)
        assert (sum(line.count("*") for line in written), sums) == (int(mults), int(total))
