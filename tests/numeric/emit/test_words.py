"""The lowering in each ring, against Python's own whole numbers."""

import ctypes
import re
from fractions import Fraction

import numpy as np
import pytest

from derive.errors import InputError, LimitError
from derive.program.build import Builder
from derive.program.graph import evaluate
from derive.program.rings import Q, Ring
from derive.program.signature import Signature
from numeric.emit import compiler
from numeric.emit.batch import kernel_of
from numeric.emit.run import run_c
from numeric.emit.schedule import _pressure, schedule
from numeric.emit.statements import statements
from numeric.emit.words import MAX_MODULUS, ResidueRange, word_for

pytestmark = pytest.mark.skipif(not compiler.find_compiler(), reason="no C compiler")


def tangle(ring, seed=0, size=40):
    """Long sums, products of products and large constants, so that ranges overflow often."""
    rng, builder = np.random.default_rng(seed), Builder(Signature((3, 1, 4), ring))
    values = [*builder.x, *builder.h]
    while len(values) < size:
        a, b = (values[k] for k in rng.integers(max(len(values) - 6, 0), len(values), 2))
        c = int(rng.choice([3, 5, 1_000_003, 2**40 + 1]))
        values.append([a + b, a + a, a - b, a * b + 1, a * c - b, c - a][rng.integers(6)])
    return builder.finish([values[-1], values[-2], -values[0], values[size // 2] + values[3]])


def extremes(dtype, shape):
    rng, limits = np.random.default_rng(1), np.iinfo(dtype)
    drawn = rng.integers(limits.min, limits.max, shape, dtype, endpoint=True)
    drawn[::2] = rng.choice(np.array([limits.min, limits.max, 0, 1], dtype), drawn[::2].shape)
    return drawn


@pytest.mark.parametrize(
    ("ring", "dtype"),
    [
        ("GF(3)", "int16"),
        ("GF(16381)", "int16"),
        ("GF(1073741789)", "int32"),
        ("GF(2147483647)", "int64"),
        ("Z/2^13", "uint16"),
        ("Z", "int8"),
    ],
)
def test_whole_kernels_are_exact_on_the_whole_type(ring, dtype):
    program = tangle(Ring.parse(ring), seed=len(ring))
    x, h = extremes(dtype, (70, 3)), extremes(dtype, 1)
    right = np.array(evaluate(program, x.T.astype(object), h.astype(object))).T
    modulus = program.signature.over.modulus
    right = right % modulus if modulus else (right + 128) % 256 - 128
    kernel = kernel_of(program, word_for(program.signature.over, dtype))
    assert kernel.compiled and (kernel(x, h) == right).all()
    assert (run_c(program, x, h, dtype=dtype) == right).all()


def test_bits_are_instances_of_their_own():
    program = tangle(Ring(2))
    x, h = extremes("uint64", (9, 3)), extremes("uint64", 1)
    found = kernel_of(program, word_for(Ring(2)))(x, h)
    for bit in (0, 17, 63):
        planes = ((v.astype(object) >> bit) & 1 for v in (x.T, h))
        assert ((found.T >> bit) & 1 == np.array(evaluate(program, *planes)) % 2).all()
    # The released interface holds residues.
    assert (run_c(program, [[3, -2, 7]], [-1]) == run_c(program, [[1, 0, 1]], [1])).all()


def test_reductions_stand_only_where_a_range_needs_one():
    word, builder = word_for(Ring(3329)), Builder(Signature((12, 0, 1), Ring(3329)))
    inputs = [f"x[{k}]" for k in range(12)]

    def reductions(terms):
        program = builder.finish([sum(builder.x[:terms])])
        body = statements(program, word, inputs, ["y[0]"], given=word.residues, wanted=word.lazy)
        assert not re.search(r"[%/?]|\bif\b", "".join(body))
        return "".join(body).count("montgomery"), body.ranges

    assert reductions(9) == (0, [ResidueRange(0, 9 * 3328)])
    assert reductions(10)[0] == 1


def test_a_table_costs_one_product_and_compact_code_is_the_same():
    ring = Ring(8380417)
    word, builder = word_for(ring), Builder(Signature((2, 1, 2), ring))
    (a, b), [w] = builder.x, builder.h
    program = builder.finish([a + b * w, (a - b * w) * 3 - (b - a)])
    given = [word.residues, word.residues, word.tabled]
    inputs = ["x[0]", "x[1]", f"({word.table([Fraction(1, 7)])[0]})"]
    lazy = statements(program, word, inputs, ["y[0]", "y[1]"], given=given, wanted=word.lazy)
    assert "".join(lazy).count("montgomery") == 1 and lazy.ranges[0].unit == 1
    body = statements(program, word, inputs, ["y[0]", "y[1]"], given=given, compact=True)
    source = f"{word.prelude}void f(const int32_t *x, int32_t *y) {{ {' '.join(body)} }}"
    y = (ctypes.c_int32 * 2)()
    compiler.load(source).f((ctypes.c_int32 * 2)(5, 14), y)
    assert list(y) == [7, 0]


def test_narrow_vectors_and_wide_rows(monkeypatch):
    monkeypatch.setenv("CC", f"{compiler.find_compiler()[0]} -DKERNEL_BYTES=16")
    builder = Builder(Signature((19, 6, 11), Q))
    program = builder.finish(builder.x[18 - k] * builder.h[k % 6] for k in range(11))
    rng, kernel = np.random.default_rng(0), kernel_of(program, word_for(Q, "float32"))
    x, h = rng.random((37, 25), "float32")[:, 2:21], rng.random((37, 6), "float32")
    assert (kernel(x, h) == x[:, :7:-1] * h[:, np.arange(11) % 6]).all()


def test_a_schedule_keeps_fewer_values_alive():
    builder = Builder(Signature((32, 0, 1), Q))
    program = builder.finish([sum([x * x for x in builder.x])])
    operands = {k: tuple(set(node.args)) for k, node in enumerate(program.nodes)}
    order = schedule(program, program.outputs, range(32))
    assert sorted(order) == list(operands)
    assert 5 * _pressure(operands, order) < _pressure(operands, list(operands))


def test_a_word_that_cannot_serve_is_refused():
    assert word_for(Ring(2**31 - 1)).dtype == "int64" and MAX_MODULUS**2 <= 2**63
    with pytest.raises(LimitError, match="emit NumPy"):
        word_for(Ring(2**31 + 11))
    with pytest.raises(InputError, match="int32, int64"):
        word_for(Ring(65537), "int16")
    with pytest.raises(InputError, match="not whole"):
        word_for(Q, "int32").literal(Fraction(1, 2))
