"""A linear program as a tape of steps on rows, which one compiled loop runs."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from derive.program.graph import Program
from derive.program.interpret import no_rule

ADD, SUBTRACT, NEGATE, SCALE, DELAY = range(5)
_CODES = {"add": ADD, "sub": SUBTRACT, "neg": NEGATE, "delay": DELAY}

# The sum of c * cos(k * pi / N) over its pairs (c, k); a rational has the one pair (c, 0).
Constant = tuple[tuple[Fraction, int], ...]


class Tape(NamedTuple):
    """Each row of `steps` is a code, a target row, a source row and a last operand.

    That operand is a second row, or the index of a constant or of a delay's store. The inputs
    are the first rows of the bank that the tape runs on; `outputs` names the rows of the results.
    """

    steps: np.ndarray
    outputs: np.ndarray
    rows: int


def lower(program: Program, twiddles: Sequence[Constant], constants: dict[Constant, int]) -> Tape:
    """The tape of a linear program whose h inputs are `twiddles`; `constants` gains its own."""
    nodes = program.nodes
    last_use = {arg: index for index, node in enumerate(nodes) for arg in node.args}
    last_use |= dict.fromkeys(program.outputs, len(nodes))
    rows = program.signature.shape[0]
    row_of, free, steps, delays = {i: i for i in range(rows)}, list[int](), [], 0
    for index, (op, args, value) in enumerate(nodes):
        if op in ("x", "h"):
            continue
        # The target is taken before the sources are freed: work in place would not vectorise.
        row_of[index], rows = (free.pop(), rows) if free else (rows, rows + 1)
        if op in ("add", "sub", "neg"):
            operand = row_of[args[-1]]
        elif op == "delay":
            operand, delays = delays, delays + 1
        elif op not in ("mul", "scale", "const"):
            raise no_rule("a tape", op)
        else:
            factor = twiddles[int(nodes[args[1]].value)] if op == "mul" else ((Fraction(value), 0),)
            operand = constants.setdefault(factor, len(constants))
        source = row_of[args[0]] if args else 0  # a constant is zero: any row times 0
        steps.append((_CODES.get(op, SCALE), row_of[index], source, operand))
        free += [row_of[a] for a in dict.fromkeys(args) if last_use[a] == index and a in row_of]
    outputs = np.array([row_of[index] for index in program.outputs], np.int64)
    return Tape(np.array(steps, np.int64).reshape(-1, 4), outputs, rows)


def run_tape(steps: np.ndarray, bank: np.ndarray, n: int, constants: Any, stores: Any) -> None:
    """Run a tape on the first `n` columns of `bank`. For a delay, the columns are times."""
    for index in range(len(steps)):
        code, target = steps[index, 0], max(steps[index, 1], 0)
        source, operand = max(steps[index, 2], 0), max(steps[index, 3], 0)
        if code == ADD:
            for k in range(n):
                bank[target, k] = bank[source, k] + bank[operand, k]
        elif code == SUBTRACT:
            for k in range(n):
                bank[target, k] = bank[source, k] - bank[operand, k]
        elif code == NEGATE:
            for k in range(n):
                bank[target, k] = -bank[source, k]
        elif code == SCALE:
            factor = constants[operand]
            for k in range(n):
                bank[target, k] = bank[source, k] * factor
        else:
            bank[target, 0] = stores[operand]
            for k in range(n - 1):
                bank[target, k + 1] = bank[source, k]
            stores[operand] = bank[source, n - 1]
