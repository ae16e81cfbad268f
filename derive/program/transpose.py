"""Transposition: reverse the signal path and keep the coefficients (Mou and Duhamel, App. A)."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from derive.errors import InputError
from derive.program.build import Builder, Wire, delayed
from derive.program.graph import Program, bare, claimed, delay_steps, node_values
from derive.program.operations import OPERATIONS
from derive.program.problem import Custom, Decimate, Equations, Mirror, Named
from derive.program.prove import definition
from derive.program.signature import Signature
from derive.program.tensor import custom
from derive.program.tracing import equations

_NONLINEAR = "the program is not linear in its signals: a nonlinear program has no transpose"


def transpose(program: Program) -> Program:
    """The transposed program, which claims the transposed problem where that can be stated."""
    if isinstance(program.signature, Decimate):
        program = _aligned(program)
    _require_linear(program)
    mirror = _mirror(program.signature)
    builder = Builder(mirror.problem)
    x = _ordered(builder.x, mirror.x)
    if mirror.late:
        x = [delayed(w, n * mirror.problem.step) for w, n in zip(x, mirror.late, strict=True)]
    flows = _reverse(program, builder, x, _ordered(builder.h, mirror.h))
    return builder.finish(_ordered(flows, mirror.y))


def _ordered(wires: list[Any], order: Sequence[int] | None) -> list[Any]:
    return wires if order is None else [wires[k] for k in order]


def _mirror(ports: Signature) -> Mirror:
    if isinstance(ports, Named):
        if mirror := ports.mirror():
            return mirror
        ports = custom(ports, definition(ports))
    names = ports.declared[::-1] if all(ports.declared[::2]) else ((), (), ())
    turned = replace(ports, sizes=ports.shape[::-1], declared=names)
    if ports.groups:
        taps = [group for group in ports.arguments if group.coefficient]
        signals = [group for group in ports.arguments if not group.coefficient]
        turned = turned.grouped((*ports.results, *taps), signals)
    if isinstance(ports, Custom) and isinstance(turned, Custom):
        return Mirror(replace(turned, claims=transpose(claimed(ports))))
    return Mirror(_turned_equations(ports, turned) if isinstance(ports, Equations) else turned)


def _turned_equations(problem: Equations, ports: Signature) -> Signature:
    """If Bx + Ay = 0, then the transpose gives y' = B'u, where A'u + x' = 0.

    That is a claim about x' and y' alone if each u is some y', as it is when each equation has a
    signal for its right side. Otherwise the transpose claims nothing.
    """
    (inputs, taps, outputs), count = problem.shape, len(problem.residuals.outputs)
    graph = bare(problem.residuals, Signature((inputs + outputs, taps, count), problem.over))
    if count != outputs or not _is_linear(graph):
        return ports.unclaimed
    trial = Builder(Signature((count, taps, 0), problem.over))
    flows = _reverse(graph, trial, trial.x, trial.h)[:inputs]
    known = {f.index: (j, f.sign) for j, f in enumerate(flows) if type(f) is Wire}
    if not known.keys() >= set(range(count)):
        return ports.unclaimed
    builder = Builder(Signature((outputs + inputs, taps, 0), problem.over), share=True)
    x, y, used = builder.x[:outputs], builder.x[outputs:], [known[k] for k in range(count)]
    flows = _reverse(graph, builder, [y[j] * sign for j, sign in used], builder.h)
    rest = [flows[j] - y[j] for j in range(inputs) if j not in dict(used)]
    return equations(ports, builder, [*map(sum, zip(flows[inputs:], x, strict=True)), *rest])


def _aligned(program: Program) -> Program:
    """A decimator on the window of samples that ends with the last one that it needs at once.

    The D - 1 samples after that one move a block back, so their paths each lose a delay. If some
    path has none to lose, no interpolator is the transpose, and the problem becomes a custom one.
    """
    problem = program.definition
    builder, early = Builder(problem, share=True), problem.sizes[0] - 1
    # Each node is a wire and its lead: how many runs later than the node that wire is.
    values: list[tuple[Any, int]] = []
    for op, args, constant in program.nodes:
        lead = max((values[arg][1] for arg in args), default=0)
        if op == "x":
            lead, place = divmod(constant + early, len(builder.x))
            wire = builder.x[place]
        elif op == "h":
            wire = builder.h[constant]
        elif op == "delay":
            steps = delay_steps(program, constant) - lead
            wire, lead = delayed(values[args[0]][0], steps * problem.step), 0
        else:
            signals = (program.sides[a] != "coefficient" for a in args)
            lags = (signal * (lead - values[a][1]) for signal, a in zip(signals, args, strict=True))
            wires = (
                delayed(values[a][0], n * problem.step) for a, n in zip(args, lags, strict=True)
            )
            wire = builder.record(op, tuple(builder.settle(w).index for w in wires), constant)
        values.append((wire, lead))
    if any(values[index][1] for index in program.outputs):
        return replace(program, signature=custom(problem, definition(problem)), source=None)
    return builder.finish(values[index][0] for index in program.outputs)


def _is_linear(program: Program) -> bool:
    """Whether each step from the signals to the outputs has an adjoint."""
    signal = [side != "coefficient" for side in program.sides]
    reached = set(program.outputs)
    for index in reversed(range(len(program.nodes))):
        op, args, constant = program.nodes[index]
        if index not in reached or op == "x" or (op == "const" and constant == 0):
            continue
        row = OPERATIONS[op]
        if not row.adjoint or [signal[a] for a in args] != [
            k < row.signals for k in range(row.arity)
        ]:
            return False
        reached.update(args[: row.signals])
    return not any(signal[index] for index in program.conditions)


def _require_linear(program: Program) -> None:
    if not _is_linear(program):
        raise InputError(_NONLINEAR)


def _reverse(program: Program, builder: Builder, x: Sequence[Any], h: Sequence[Any]) -> list[Any]:
    """What flows back to each input of a linear program when `x` enters at the outputs."""
    fixed = node_values(program, (), h, only="coefficient")
    for index in program.conditions:
        builder.assume(fixed[index])
    flows: list[Any] = [0] * len(program.nodes)
    for wire, index in zip(x, program.outputs, strict=True):
        flows[index] += wire
    step = builder.problem.step
    for index in reversed(range(len(flows))):
        (op, args, constant), flow = program.nodes[index], flows[index]
        if flow == 0 or (adjoint := OPERATIONS[op].adjoint) is None:
            continue
        if op == "delay" and step != program.signature.step:
            constant = delay_steps(program, constant) * step
        back = adjoint(flow, constant if OPERATIONS[op].has_value else fixed[args[-1]])
        for arg, part in reversed(list(zip(args, back, strict=False))):
            flows[arg] += part
    return flows[: program.signature.shape[0]]
