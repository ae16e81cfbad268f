"""Nodes, and the one table that declares their operations."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple, Protocol

from derive.arithmetic.algebraic import Algebraic

Op = Literal["x", "h", "const", "add", "sub", "neg", "mul", "div", "scale", "delay", "sqrt", "conj"]
Side = Literal["coefficient", "input", "output"]

SUM, PRODUCT, ATOM = range(3)  # how tightly a spelling binds


class Node(NamedTuple):
    """One operation on earlier nodes, given by index.

    `value` is an input's index, a constant, a scale factor, or a delay in samples; constants
    are fractions or `Algebraic`. A product of a signal and a coefficient has the signal first.
    """

    op: Op
    args: tuple[int, ...] = ()
    value: Any = 0


class Graph(Protocol):
    """Nodes in topological order, and those that are outputs. It claims nothing."""

    @property
    def nodes(self) -> tuple[Node, ...]: ...

    @property
    def outputs(self) -> tuple[int, ...]: ...


class Operation(NamedTuple):
    """What every pass may know about an operation.

    `spelling` is its `.alg` text, which binds as `level` does; operand k is put in parentheses if
    it binds less tightly than `operands[k]`. `cost` is the field of `Counts` that it adds to.

    If it is linear, `adjoint(flow, fixed)` gives what flows back to its first operands, which must
    be the signals. `fixed` is the remaining operand, or the node's value.
    """

    noun: str
    operands: tuple[int, ...] = ()
    spelling: str = "{value}"
    level: int = ATOM
    mark: str = ""  # in a diagram
    cost: str | None = None
    adjoint: Callable[[Any, Any], tuple[Any, ...]] | None = None
    signals: int = 1  # how many of its operands the adjoint reaches
    has_value: bool = False
    polynomial: bool = True

    @property
    def arity(self) -> int:
        """How many nodes it takes."""
        return len(self.operands)


OPERATIONS: dict[Op, Operation] = {
    "x": Operation("a signal", has_value=True),
    "h": Operation("a coefficient", has_value=True),
    "const": Operation("a constant", has_value=True),
    "add": Operation(
        "a sum", (SUM, PRODUCT), "{0} + {1}", SUM, "+", "adds", lambda f, _: (f, f), 2
    ),
    "sub": Operation(
        "a difference", (SUM, PRODUCT), "{0} - {1}", SUM, "+", "adds", lambda f, _: (f, -f), 2
    ),
    "neg": Operation("a negation", (ATOM,), "-{0}", SUM, "−1", None, lambda f, _: (-f,)),
    "mul": Operation(
        "a product", (PRODUCT, ATOM), "{0} * {1}", PRODUCT, "×", "mults", lambda f, b: (f * b,)
    ),
    "div": Operation(
        "a division",
        (PRODUCT, ATOM),
        "{0} / {1}",
        PRODUCT,
        "÷",
        "divs",
        lambda f, b: (f / b,),
        polynomial=False,
    ),
    "scale": Operation(
        "a constant factor",
        (ATOM,),
        "{value} * {0}",
        PRODUCT,
        cost="scalings",
        adjoint=lambda f, c: (f * c,),
        has_value=True,
    ),
    "delay": Operation(
        "a delay",
        (ATOM,),
        "z^-{value} * {0}",
        PRODUCT,
        cost="delays",
        adjoint=lambda f, samples: (f.delayed(samples),),
        has_value=True,
    ),
    "sqrt": Operation("a square root", (SUM,), "sqrt({0})", ATOM, "√", "sqrts", polynomial=False),
    "conj": Operation("a conjugation", (SUM,), "conj({0})", ATOM, "∗", polynomial=False),
}


def _nodes(graphs: tuple[Graph | None, ...]) -> list[Node]:
    return [node for graph in graphs if graph is not None for node in graph.nodes]


def irrationals(*graphs: Graph | None) -> list[Algebraic]:
    """The constants of these graphs that are not rational."""
    return [node.value for node in _nodes(graphs) if isinstance(node.value, Algebraic)]


def is_polynomial(*graphs: Graph | None) -> bool:
    """Whether these graphs have only the operations of a ring."""
    return all(OPERATIONS[node.op].polynomial for node in _nodes(graphs))
