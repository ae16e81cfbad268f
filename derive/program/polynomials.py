"""Sparse polynomials in a program's inputs, for the passes that size its values."""

from typing import Any

from derive.program.graph import Program
from derive.program.prove import definition, expand
from derive.program.signature import MAX_SIZE

# (node, runs of delay). A node off the signal path is negated with ~, and is never delayed.
Symbol = tuple[int, int]
Monomial = tuple[Symbol, ...]

# Past these sizes a pass gives a value a symbol of its own, which forgets what it shares.
MOST_TERMS = 5000
MOST_WORK = 2_000_000


class Polynomial(dict[Monomial, Any]):
    """Monomials and their coefficients, which are never zero."""

    def __add__(self, other: "Polynomial") -> "Polynomial":
        total = Polynomial(self)
        for monomial, c in other.items():
            if updated := total.get(monomial, 0) + c:
                total[monomial] = updated
            else:
                del total[monomial]
        return total

    def __sub__(self, other: "Polynomial") -> "Polynomial":
        return self + other.times(-1)

    def __mul__(self, other: "Polynomial") -> "Polynomial":
        product: dict[Monomial, Any] = {}
        for left, c in self.items():
            for right, d in other.items():
                monomial = tuple(sorted(left + right))
                product[monomial] = product.get(monomial, 0) + c * d
        return Polynomial({monomial: c for monomial, c in product.items() if c})

    def times(self, factor: Any) -> "Polynomial":
        """The polynomial, scaled."""
        return Polynomial({m: scaled for m, c in self.items() if (scaled := c * factor)})

    def later(self, steps: int) -> "Polynomial":
        """The polynomial, `steps` runs later."""
        return Polynomial(
            {
                tuple((node, lag + steps * (node >= 0)) for node, lag in monomial): c
                for monomial, c in self.items()
            }
        )

    @property
    def degree(self) -> int:
        """The most factors in a monomial."""
        return max(map(len, self), default=0)


def symbol_of(program: Program, node: int) -> Symbol:
    """The symbol that stands for a node's present value."""
    return (~node if program.sides[node] == "coefficient" else node), 0


def is_cheap_product(a: Polynomial, b: Polynomial) -> bool:
    """Whether `a * b` is worth expanding."""
    return len(a) * len(b) <= MOST_TERMS and a.degree + b.degree <= 16


def defined_outputs(program: Program) -> list[Polynomial]:
    """The outputs as the problem defines them; a traced function is its own definition."""
    problem = program.signature
    inputs = problem.shape[0]

    def symbol(code: int) -> Symbol:
        if code < 0:
            return ~(inputs + ~code), 0
        # Only a traced function, which has no delays, can have more inputs than that.
        delay, index = divmod(code, max(MAX_SIZE, inputs))
        return index, delay // problem.step

    return [
        Polynomial({tuple(sorted(map(symbol, monomial))): c for monomial, c in terms.items()})
        for terms in (definition(program.claim) if program.claim else expand(program))
    ]
