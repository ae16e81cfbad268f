"""Verilog expressions in which every width is explicit, as lint tools ask."""

import textwrap
from collections.abc import Iterable, Sequence

_MARKS = {"add": " + ", "sub": " - ", "mul": " * ", "xor": " ^ ", "and": " & "}


class Signals:
    """The signed signals of a module, and which of their bits have been read."""

    def __init__(self) -> None:
        self.bits: dict[str, int] = {}
        self._read: dict[str, int] = {}

    def declare(self, name: str, bits: int) -> str:
        """`signed [7:0] name`."""
        self.bits[name] = bits
        return f"signed [{bits - 1}:0] {name}"

    def read(self, name: str, bits: int, shift: int = 0) -> str:
        """The signal times 2^shift in exactly `bits` bits: extended by its sign, or cut."""
        if shift >= bits:
            return literal(0, bits)
        own, zeros = self.bits[name], max(shift, 0)
        low = min(max(-shift, 0), own - 1)
        high = min(low + bits - zeros, own)
        self._read[name] = self._read.get(name, 0) | (1 << high) - (1 << low)
        parts = [name if high - low == own else f"{name}[{high - 1}:{low}]"]
        if copies := bits - zeros - (high - low):
            parts.insert(0, f"{{{copies}{{{name}[{own - 1}]}}}}")
        if zeros:
            parts.append(f"{zeros}'b0")
        text = parts[0] if len(parts) == 1 else f"{{{', '.join(parts)}}}"
        return text if text == name else f"$signed({text})"

    def constant(self, value: int, bits: int) -> str:
        """A constant of `bits` bits."""
        return literal(value, bits)

    def operation(self, op: str, bits: int, operands: Sequence[tuple[str, int]]) -> str:
        """A copy, a `neg` or a binary operation of (signal, shift) pairs, modulo 2^bits."""
        # Lint lets a product widen its factors, and a sum its terms by a carry.
        slack = {"mul": bits, "add": 1, "sub": 1}.get(op, 0)
        texts = [
            self.read(
                name,
                own if bits - slack <= (own := self.bits[name] + shift) < bits else bits,
                shift,
            )
            for name, shift in operands
        ]
        return "-" * (op == "neg") + _MARKS.get(op, "").join(texts)

    def unused(self) -> list[str]:
        """Lines that tell lint which bits are left unread on purpose."""
        names = [n for n, bits in self.bits.items() if self._read.get(n) != (1 << bits) - 1]
        if not names:
            return []
        why = "// Some bits of these are padding, known to be zero, or above every result."
        return [why, *wrapped(f"wire unused = &{{1'b0, {', '.join(names)}}};")]


def literal(value: int, bits: int) -> str:
    """A signed constant of `bits` bits, equal to `value` modulo 2^bits."""
    half = 1 << bits - 1
    value = (int(value) + half) % (2 * half) - half
    return f"{'-' * (value < 0)}{bits}'sd{abs(value)}"


def wrapped(text: str) -> list[str]:
    """A long statement on several lines."""
    return textwrap.wrap(
        text, 92, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False
    )


def packed_lines(statements: Iterable[str]) -> list[str]:
    """Short statements, as many to a line as fit."""
    lines: list[str] = []
    for statement in statements:
        if lines and len(lines[-1]) + len(statement) < 88:
            lines[-1] += f" {statement}"
        else:
            lines.append(statement)
    return lines


def indented(lines: Iterable[str], depth: int = 1, separator: str = "") -> str:
    """The lines as one text."""
    return f"{separator}\n".join("    " * depth + line for line in lines)
