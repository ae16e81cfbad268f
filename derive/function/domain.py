"""What the steps of a run mean in one arithmetic."""

from collections import Counter
from collections.abc import Container, Iterable, Sequence
from typing import Any

from derive.arithmetic.watching import OPERATORS
from derive.function.numbers import Number


def steps_of(numbers: Iterable[Number], known: Container[int] = ()) -> list[Number]:
    """All that leads to these numbers, in the order of the run, short of the `known` indices."""
    found: dict[int, Number] = {}
    waiting = list(numbers)
    while waiting:
        number = waiting.pop()
        if number.index not in found and number.index not in known:
            found[number.index] = number
            waiting += number.args
    return [found[index] for index in sorted(found)]


class Domain:
    """An arithmetic. `+ - * /` are its values' own; any other step is a method of its name.

    The steps are `input`, `number`, `turn` (exp 2πi of a fraction), `neg`, `conj`, `real`, `imag`,
    `join`, `abs`, `sqrt`, and `elementary` for the rest. `point` holds the values of the inputs.
    """

    def __init__(self, point: Sequence[Any] = ()) -> None:
        self.point = point
        self.known: dict[int, Any] = {}

    def step(self, number: Number, *operands: Any) -> Any:
        """The value of one step, from those of its operands."""
        if number.op in OPERATORS:
            return OPERATORS[number.op](*operands)
        return getattr(self, number.op, self.elementary)(number, *operands)

    def value(self, number: Number) -> Any:
        """The value of a number. All that leads to it is remembered."""
        return self.known[number.index] if number.index in self.known else self.values([number])[0]

    def values(self, numbers: Sequence[Number], *, forget: bool = False) -> list[Any]:
        """The values of numbers. With `forget`, others are dropped after their last use."""
        known, steps = self.known, steps_of(numbers, self.known)
        uses = Counter(arg.index for number in steps for arg in number.args) if forget else None
        wanted = {number.index for number in numbers}
        for number in steps:
            known[number.index] = self.step(number, *[known[arg.index] for arg in number.args])
            if uses is not None:
                for arg in number.args:
                    uses[arg.index] -= 1
                    if not uses[arg.index] and arg.index not in wanted:
                        del known[arg.index]
        return [known[number.index] for number in numbers]

    def input(self, number: Number) -> Any:
        return self.point[number.value]

    def cast(self, number: Number, value: Any) -> Any:
        return value

    def neg(self, number: Number, value: Any) -> Any:
        return -value

    def elementary(self, number: Number, *operands: Any) -> Any:
        raise number.run.refuse(f"calls {number.op}", line=number.line)
