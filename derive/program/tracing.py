"""The program of a function that runs on wires, and the equations that it claims to solve."""

import inspect
import linecache
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from derive.arithmetic.parts import Parts
from derive.program.build import Builder, Wire
from derive.program.graph import Program, bare
from derive.program.operations import Op
from derive.program.problem import Equations
from derive.program.signature import Group, Signature

Results = dict[str, Any]


_PLUMBING = "derive.program.", "derive.arithmetic.", "numpy."


class _Located(Builder):
    """Notes the line of Python that does each operation, unless it is told the `origin`."""

    def record(self, op: Op, args: tuple[int, ...], value: Any = 0) -> Wire:
        told, frame = self.origin, inspect.currentframe()
        while not told and frame and frame.f_globals.get("__name__", "").startswith(_PLUMBING):
            frame = frame.f_back
        if not told and frame and op not in ("x", "h"):
            path, number = frame.f_code.co_filename, frame.f_lineno
            text = linecache.getline(path, number).split("  #")[0].strip()
            self.origin = f"{os.path.basename(path)}:{number}: {text}"
        wire = super().record(op, args, value)
        self.origin = told
        return wire


def record(body: Callable[..., Results], arguments: Sequence[Group]) -> Program:
    """The operations of `body(*arrays)`, which returns its results by name.

    The arrays hold wires or, in a complex group, `Parts` of two. A zero test becomes a condition.
    """
    builder = _Located(Signature(()).grouped(arguments, ()), share=True, tests=True)
    found = body(*_arrays(arguments, iter(builder.x), iter(builder.h)))
    taken = {name for group in arguments for name in (group.name, *group.ports)}
    results, outputs = [], []
    for name, values in found.items():
        array = np.array(values, object)
        group = unique(Group(name, array.shape, any(type(v) is Parts for v in array.flat)), taken)
        results.append(group)
        outputs += [p for v in array.flat for p in (Parts.of(v) if group.complex else [v])]
    builder.problem = builder.problem.grouped(arguments, results)
    return builder.finish(outputs)


def unique(group: Group, taken: set[str]) -> Group:
    """The group under a name that none of `taken` is, nor any of its ports; they join `taken`."""
    while not taken.isdisjoint((group.name, *group.ports)):
        group = group._replace(name=f"{group.name}_out")
    taken.update((group.name, *group.ports))
    return group


def claiming(program: Program, residuals: Callable[..., Any]) -> Program:
    """The program, with the claim that `residuals(*arguments, *results)` is all zero."""
    ports = program.signature
    inputs, taps, outputs = ports.shape
    builder = Builder(Signature((inputs + outputs, taps, 0), ports.over), share=True)
    arrays = _arrays((*ports.arguments, *ports.results), iter(builder.x), iter(builder.h))
    return replace(program, signature=equations(ports, builder, np.ravel(residuals(*arrays))))


def equations(ports: Signature, builder: Builder, residuals: Any) -> Equations:
    """The problem on `ports` in which these wires are zero."""
    own = replace(builder.problem, sizes=(*builder.problem.shape[:2], len(residuals)))
    graph = bare(builder.finish(residuals), own)
    return Equations(
        ports.shape, ports.over, ports.step, ports.declared, ports.groups, residuals=graph
    )


def trace(function: Callable[..., Any], x: int, h: int = 0) -> Program:
    """The program of `function(x)` or `function(x, h)` on plain ports, with its outputs flat."""
    groups = [Group("x", (x,)), Group("h", (h,), coefficient=True)][: 1 + bool(h)]
    program = record(lambda *wires: {"y": np.array(function(*wires), object).ravel()}, groups)
    return replace(program, signature=Signature(program.signature.shape))


def _arrays(groups: Sequence[Group], x: Iterator[Any], h: Iterator[Any]) -> Iterator[np.ndarray]:
    for group in groups:
        wires, array = h if group.coefficient else x, np.empty(group.shape, object)
        for place in np.ndindex(group.shape):
            array[place] = Parts(next(wires), next(wires)) if group.complex else next(wires)
        yield array
