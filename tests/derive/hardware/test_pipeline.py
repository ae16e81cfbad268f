"""The pipelining pass, run register by register, and the proof that must catch its damage."""

import dataclasses
import operator
import random

import numpy as np
import pytest

from derive.hardware.core import build_core, definitions, loads_of
from derive.hardware.multiples import adders, reciprocal, shift_add
from derive.hardware.proof import flaw
from derive.hardware.task import CoreTask, Dsp
from numeric.hardware.constants import sum_graph

BLOCKS = [Dsp(25, 18), Dsp(27, 18), Dsp(18, 18), Dsp(27, 27), None]


def random_task(rng):
    length, bits = rng.randint(1, 40), rng.choice([3, 9, 16, 18, 18])
    taps = [
        rng.choice([0, 4, *(rng.getrandbits(bits) - 2 ** (bits - 1),) * 6]) for _ in range(length)
    ]
    taps = rng.choice([taps, taps + taps[::-1], [*taps, 3, *taps[::-1]]]) + [1] * (not any(taps))
    up, down = rng.choice([(1, 1), (1, 1), (2, 1), (1, 2), (3, 2), (2, 4)])
    flags = [rng.random() < 0.3 for _ in range(3)]
    flags[1] &= len(taps) % 2 == 0
    parallel = down * rng.choice([1, 2, 3, 4, 6])
    input_bits, dsp = rng.choice([2, 8, 16, 17, 18]), rng.choice(BLOCKS)
    flags[2] &= dsp is not None
    task = CoreTask(tuple(taps), parallel, input_bits, max(bits, 4), up, down, *flags, dsp)
    return (task.reload and task.with_symmetry()) or task


def clocked(core, x):
    """The outputs of the registers, wrapped to their widths, with a beat in every clock."""
    netlist, values = core.pipeline.netlist, []
    x = np.vstack([x, np.zeros((netlist.last + 1, x.shape[1]), int)]).astype(object)
    for cell in netlist.cells:
        args = [values[k] << s if s >= 0 else values[k] >> -s for k, s in cell.operands]
        if cell.op in ("x", "h", "const"):
            given = {"x": x.T, "h": core.words, "const": {cell.value: cell.value}}[cell.op]
            value = given[cell.value] + 0 * x[:, 0]
        elif cell.op in ("add", "sub", "mul"):
            value = getattr(operator, cell.op)(*args)
        else:
            value = -args[0] if cell.op == "neg" else args[0]
        value = (value + 2 ** (cell.bits - 1)) % 2**cell.bits - 2 ** (cell.bits - 1)
        values.append(np.append(0, value[:-1]) if cell.held else value)
    return np.array([values[end] for end in netlist.outputs]).T[netlist.last + 1 :]


@pytest.mark.parametrize("seed", range(40))
def test_random_cores_are_their_filters_and_their_products_fit(seed):
    task = random_task(random.Random(seed))
    core, half = build_core(task, sum_graph), 2 ** (task.input_bits - 1)
    x = np.random.default_rng(seed).choice([-half, half - 1], (60, task.input_lanes))
    assert np.array_equal(clocked(core, x), core.run(x, task.taps))
    cells = core.clocked.cells
    for cell in (cell for cell in cells if cell.op == "mul"):
        (source, shift), (word, _) = cell.operands
        assert cells[word].bits <= task.dsp.room(cells[source].bits + shift)
    assert core.dsp <= core.layout.dsp <= core.direct.dsp


@pytest.mark.parametrize("options", [{}, {"reload": True}, {"dsp": None}])
def test_the_proof_refutes_every_single_change(options):
    task = CoreTask((3, -5, 7, 11, 13, -17, 19, 23), 4, 16, 6, **options)
    core = build_core(task, sum_graph)
    pipeline, loads = core.pipeline, loads_of(core.assembled.host)
    netlist, wanted = pipeline.netlist, list(definitions(task))
    swaps = {"add": "sub", "sub": "add", "copy": "neg", "neg": "copy", "mul": "add", "cut": "neg"}
    for k, cell in enumerate(netlist.cells):
        changes = [{"op": swaps[cell.op]} if cell.operands else {"value": cell.value ^ 1}]
        changes += [{"stage": cell.stage + 2}, {"held": False}] * cell.held
        for change in changes:
            cells = (*netlist.cells[:k], cell._replace(**change), *netlist.cells[k + 1 :])
            broken = pipeline._replace(netlist=dataclasses.replace(netlist, cells=cells))
            assert flaw(broken, wanted, loads), (cell, change)
    assert not flaw(pipeline, wanted, loads)
    unled = pipeline._replace(leads=dict.fromkeys(pipeline.leads, 0))
    assert bool(flaw(unled, wanted, loads)) == task.reload


@pytest.mark.parametrize("divisor", [3, 5, 9, 45, 315, 1001, 65537])
def test_shifts_and_additions_divide_exactly(divisor):
    value = -123456789 * divisor
    for digits in reciprocal(divisor, 36):
        value = shift_add(value, digits)
    assert (value + 123456789) % 2**36 == 0 and adders(reciprocal(divisor, 36)) <= 12
