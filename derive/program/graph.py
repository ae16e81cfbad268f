"""The `Program`: a signal-flow graph, and the problem that it claims to solve, if any."""

from collections import Counter
from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from derive.arithmetic.algebraic import to_sympy
from derive.arithmetic.counting import Counts, is_power_of_two
from derive.errors import InputError
from derive.program.interpret import Plain, interpret
from derive.program.operations import OPERATIONS, Graph, Node, Side, irrationals
from derive.program.problem import Problem, claim_of
from derive.program.signature import Signature
from derive.program.write import write
from derive.wording import tally


@dataclass(frozen=True, repr=False)
class Program:
    """An algorithm of fixed structure. Its proof, counts, pictures and kernels all come from this.

    Programs are immutable. `parse_program`, `load_program`, `make_program`, `import_program`,
    `trace` and the derivations make them.

    Attributes
    ----------
    problem : str
        The problem line, as `"fir 5"`; `"traced"` if nothing is claimed.
    over : str
        The ring of the constants: `"Q"`, `"Z"`, `"GF(p)"` or `"Z/2^k"`.
    counts : Counts
        The operations of one run.
    total : int
        Every addition, shift and scaling, on both operands and on the output.
    graph : networkx.MultiDiGraph
        The signal-flow graph, frozen.

    Examples
    --------
    >>> import tapsmith as ts
    >>> program = ts.load_program("a1")
    >>> program
    <Program fir 2: 3 mults, 4 adds, 0 shifts, 0 scalings; total 5>
    >>> program.counts.delays, program.graph.number_of_nodes()
    (1, 13)
    """

    signature: Signature  # a `Problem`, if there is a claim
    nodes: tuple[Node, ...]  # in topological order: every x, every h, then the operations
    outputs: tuple[int, ...]
    names: tuple[tuple[int, str], ...] = field(default=(), compare=False)
    source: str | None = field(default=None, compare=False)
    conditions: tuple[int, ...] = ()  # the nodes that it takes not to be zero
    origins: tuple[str, ...] = field(default=(), compare=False)  # each node's line, or none

    @property
    def claim(self) -> Problem | None:
        """The problem that it claims to solve, if any."""
        return self.signature if isinstance(self.signature, Problem) else None

    @property
    def definition(self) -> Problem:
        """The claim, for work that needs one."""
        return claim_of(self.signature)

    @property
    def problem(self) -> str:
        """The problem line, as `"fir 5"`."""
        return str(self.signature)

    @property
    def over(self) -> str:
        """The ring of the constants: `"Q"`, `"Z"`, `"GF(p)"` or `"Z/2^k"`."""
        return str(self.signature.over)

    @cached_property
    def total(self) -> int:
        """Every addition, shift and scaling, on both operands and on the output."""
        return sum(node.op in ("add", "sub", "scale") for node in self.nodes)

    @cached_property
    def counts(self) -> Counts:
        """The operations of one run."""
        return self.counts_of("input", "coefficient", "output")

    def counts_of(self, *sides: Side) -> Counts:
        """The operations that lie on these sides."""
        found: Counter[str] = Counter()
        for node, side in zip(self.nodes, self.sides, strict=True):
            if side not in sides or (cost := OPERATIONS[node.op].cost) is None:
                continue
            if cost == "delays":
                found[cost] += -(-int(node.value) // self.signature.step)
            elif side == "coefficient":
                found["precomputed"] += 1
            else:
                found["shifts" if cost == "scalings" and is_power_of_two(node.value) else cost] += 1
        return Counts(**found)

    def reached(self, ends: Iterable[int], given: Container[int] = ()) -> set[int]:
        """These nodes, and all that they depend on. The search stops at `given` ones."""
        live = set(ends)
        for index in reversed(range(len(self.nodes))):
            if index in live and index not in given:
                live.update(self.nodes[index].args)
        return live

    def nodes_on(self, side: Side) -> set[int]:
        """The nodes of one side."""
        return {index for index, own in enumerate(self.sides) if own == side}

    @cached_property
    def graph(self) -> Any:
        """A frozen `networkx.MultiDiGraph`; nodes carry `op` and `value`, the graph `outputs`."""
        import networkx

        graph = networkx.MultiDiGraph(problem=self.problem, outputs=self.outputs)
        for index, node in enumerate(self.nodes):
            graph.add_node(index, op=node.op, value=node.value)
            for port, arg in enumerate(node.args):
                graph.add_edge(arg, index, key=port)
        return networkx.freeze(graph)

    @cached_property
    def sides(self) -> tuple[Side, ...]:
        """Where each node lies: off the signal path, before the products, or from them on."""
        sides: list[Side] = []
        for node in self.nodes:
            before = {sides[arg] for arg in node.args}
            if node.op != "x" and before <= {"coefficient"}:
                sides.append("coefficient")
            elif "output" in before or node.op in ("mul", "div"):
                sides.append("output")
            else:
                sides.append("input")
        return tuple(sides)

    def to_text(self) -> str:
        """Give the program in the `.alg` format.

        Returns
        -------
        str
            The text that it was read from, or one that reads back with the same counts.

        Examples
        --------
        >>> import tapsmith as ts
        >>> ts.parse_program(ts.load_program("a5").to_text()).counts.adds
        10
        """
        return self.source if self.source is not None else write(self)

    def to_sympy(self) -> list[Any]:
        """Give the outputs as SymPy expressions, as they are computed: nothing is expanded.

        Returns
        -------
        list
            Expressions in plain symbols named after the inputs. A delay is a power of the symbol
            `z`. Over GF(p) they are not reduced.

        Raises
        ------
        InputError
            If there are both delays and products of signals, which a power of `z` cannot express.

        Examples
        --------
        >>> import tapsmith as ts
        >>> y0, y1 = ts.load_program("a1").to_sympy()
        >>> y0, y1.expand()
        (h0*x0 + h1*x1/z**2, h0*x1 + h1*x0)
        """
        import sympy

        from derive.arithmetic.symbolic import conjugates

        signals, taps, _ = self.signature.ports
        factors = (node.args[1] for node in self.nodes if node.op in ("mul", "div"))
        roots = (node.args[0] for node in self.nodes if node.op in ("sqrt", "conj"))
        nonlinear = any(self.sides[node] != "coefficient" for node in (*factors, *roots))
        if self.counts.delays and (nonlinear or "z" in signals + taps):
            raise InputError("this program's delays cannot be told from a factor z: use to_text")
        x, h = ([sympy.Symbol(name) for name in names] for names in (signals, taps))
        z = sympy.Symbol("z")
        rules: Any = Plain(x, h)
        rules.delay = lambda value, samples: value * z**-samples
        rules.conj = lambda value: conjugates(np.array([value], object))[0]
        values = interpret(self, rules)
        outputs = [values[index] for index in self.outputs]
        return [y if isinstance(y, sympy.Basic) else to_sympy(y) for y in outputs]

    def __hash__(self) -> int:
        # Programs are cache keys on hot paths, and hashing every node would cost too much.
        return hash((self.signature.sizes, len(self.nodes), self.outputs))

    def __repr__(self) -> str:
        c = self.counts
        rare = {name: n for name, n in (("div", c.divs), ("sqrt", c.sqrts)) if n}
        counts = tally(mult=c.mults, add=c.adds, shift=c.shifts, scaling=c.scalings, **rare)
        return f"<Program {self.signature.title}: {counts}; total {self.total}>"


def claimed(problem: Problem) -> Program:
    """The claims of a custom problem, as a program that claims nothing."""
    assert problem.claims is not None
    return bare(problem.claims, problem)


def bare(graph: Graph, problem: Signature) -> Program:
    """A graph on the ports of `problem`, claiming nothing; a run of it is one sample."""
    return Program(Signature(problem.shape, problem.over), graph.nodes, graph.outputs)


def require_numbers(program: Program, purpose: str) -> None:
    """Refuse a program that holds only modulo some number."""
    if program.signature.over.modulus:
        raise InputError(
            f"this algorithm holds over {program.over} only, and {purpose} works on ordinary "
            "numbers: give one over Z or Q"
        )


def require_rational(program: Program, purpose: str) -> None:
    """Refuse a program over a prime field, or with a constant that is not rational."""
    require_numbers(program, purpose)
    if found := irrationals(program, program.claim.claims if program.claim else None):
        raise InputError(
            f"{purpose} needs rational constants, and this algorithm has {str(found[0])[:60]}: "
            "give one without roots and angles"
        )


def delay_steps(program: Program, samples: Fraction | int) -> int:
    """A delay node's length in runs of the program."""
    steps, rest = divmod(int(samples), program.signature.step)
    if rest:
        raise InputError(
            f"z^-{samples} is part of a block of '{program.problem}' and cannot be run: "
            f"write delays as multiples of z^-{program.signature.step}"
        )
    return steps


def no_delay(*_: Any) -> Any:
    """The meaning of a delay where there is only one block: a refusal."""
    raise InputError("this program has delays: it runs on a stream, not on one block")


def node_values(
    program: Program,
    x: Sequence[Any],
    h: Sequence[Any] = (),
    *,
    delay: Callable[[Any, int], Any] = no_delay,
    multiply: Callable[[Any, Any], Any] | None = None,
    scale: Callable[[Any, Any], Any] | None = None,
    only: Side | None = None,
) -> list[Any]:
    """The value of every node, in the arithmetic of `x` and `h`.

    `delay(value, steps)` and `multiply(signal, coefficient)` say what those nodes mean, so a
    product can stand for a subfilter or for another program. Both are called in node order.
    With `only`, the nodes of the other sides are None.
    """
    rules: Any = Plain(x, h)
    rules.delay = lambda value, samples: delay(value, delay_steps(program, samples))
    if multiply is not None:
        rules.mul = multiply
    if scale is not None:
        rules.scale = lambda value, c: scale(value, Fraction(c) if type(c) is int else c)
    return interpret(program, rules, only and program.nodes_on(only))


def evaluate(
    program: Program, x: Sequence[Any], h: Sequence[Any] = (), **meanings: Any
) -> list[Any]:
    """The outputs, with the keywords of `node_values`."""
    values = node_values(program, x, h, **meanings)
    return [values[index] for index in program.outputs]
