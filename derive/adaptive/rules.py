"""The error rules. Each gives the step g of the one update, `w += g * conj(regressor)`."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from derive import checks
from derive.program.graph import Program
from derive.program.tracing import trace

RuleName = Literal["lms", "nlms", "sign-error", "cma"]
Data = Literal["real", "complex"]

LMS, NLMS, SIGN_ERROR, CMA, FREE = range(5)
CODES: dict[str, int] = {"lms": LMS, "nlms": NLMS, "sign-error": SIGN_ERROR, "cma": CMA}


class ErrorRule(NamedTuple):
    """A rule's code, and its numbers in the arithmetic of the run."""

    code: int
    mu: Any
    offset: Any = 0  # NLMS adds it to the power; for CMA it is the squared modulus
    floor: Any = 0  # a power this small has underflowed, and counts as silence
    zero: Any = 0


def code_of(rule: str) -> int:
    """The code of a rule's name."""
    return CODES[checks.choice("rule", rule, CODES)]


def parts_of(data: str) -> int:
    """How many real numbers make one sample."""
    return 1 if checks.choice("data", data, ("real", "complex")) == "real" else 2


def needs_power(rule: ErrorRule) -> bool:
    """Whether the rule reads the regressor's power."""
    return rule.code == NLMS or rule.code == FREE


def sign(value: Any, size: Any, zero: Any) -> Any:
    """`size` with the sign of `value`, or zero."""
    if value > zero:
        return size
    return -size if value < zero else zero


def offset_of(code: int, given: Any) -> Any:
    """A rule's `offset`, from the eps or the modulus that the user gives."""
    return given * given if code == CMA else given


def error(rule: ErrorRule, y: Any, d: Any, power: Any, parts: int) -> tuple[Any, Any, Any]:
    """The error's real and imaginary part, and the divisor of the step."""
    if rule.code == CMA:
        return rule.offset - (y[0] * y[0] + y[1] * y[1]), rule.zero, power
    divisor = power + rule.offset if rule.code == NLMS else power
    return d[0] - y[0], (d[1] - y[1] if parts == 2 else rule.zero), divisor


def step(rule: ErrorRule, y: Any, re: Any, im: Any, divisor: Any) -> tuple[Any, Any]:
    """The step's real and imaginary part, from what `error` gives."""
    if rule.code == CMA:
        scale = rule.mu * re
        return scale * y[0], scale * y[1]
    scale = rule.mu / divisor if rule.code == NLMS else rule.mu
    return scale * re, scale * im


def apply_rule(
    rule: ErrorRule, y: Any, d: Any, power: Any, parts: int
) -> tuple[Any, Any, Any, Any]:
    """The error and the step, each as real and imaginary part, from the pairs `y` and `d`.

    The arithmetic is all in `error` and `step`, which C is printed from. Here are the comparisons.
    """
    zero = rule.zero
    if rule.code == FREE:
        # For proofs: the step is d, and the error shows the power, which a rule may also read.
        return power, zero, d[0], d[1]
    re, im, divisor = error(rule, y, d, power, parts)
    if rule.code == SIGN_ERROR:
        return re, im, sign(re, rule.mu, zero), sign(im, rule.mu, zero)
    if rule.code == NLMS and (divisor == zero or (rule.floor != zero and divisor < rule.floor)):
        return re, im, zero, zero
    g_re, g_im = step(rule, y, re, im, divisor)
    return re, im, g_re, g_im


def slide_power(power: Any, new: Any, old: Any) -> Any:
    """The regressor's power after one real number enters it and one leaves."""
    return power + (new * new - old * old)


def rule_programs(code: int, parts: int) -> tuple[Program, Program]:
    """`error` and `step` as programs, whose h inputs are mu and the user's eps or modulus.

    Their x inputs are the output's two parts, and then two more and the power or divisor.
    """

    def traced(function: Callable[..., Any]) -> Program:
        return trace(lambda x, h: function(ErrorRule(code, h[0], offset_of(code, h[1])), *x), 5, 2)

    def real(re: Any, im: Any) -> tuple[Any, Any]:
        return re, im if parts == 2 else 0

    return (
        traced(lambda rule, a, b, c, d, power: error(rule, real(a, b), (c, d), power, parts)),
        traced(lambda rule, a, b, c, d, divisor: step(rule, real(a, b), *real(c, d), divisor)),
    )
