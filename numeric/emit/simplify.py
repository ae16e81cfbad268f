"""The one rewriting of a graph before it is printed or run."""

from dataclasses import replace

from derive.program.graph import Program
from derive.program.operations import Node

MAGNITUDE = "magnitude"  # the value of a `sqrt` node that stands for |operand|


def simplified(program: Program) -> Program:
    """The program with `sqrt(a * a)` as a magnitude, which neither overflows nor underflows.

    The nodes keep their numbers. Only the printer and the NumPy kernel may read the result.
    """

    def rewritten(node: Node) -> Node:
        square = program.nodes[node.args[0]] if node.op == "sqrt" and not node.value else node
        is_root = square is not node and square.op == "mul" and len(set(square.args)) == 1
        return Node("sqrt", square.args[:1], MAGNITUDE) if is_root else node

    return replace(program, nodes=tuple(map(rewritten, program.nodes)))
