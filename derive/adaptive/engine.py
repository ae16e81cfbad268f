"""One running filter in one arithmetic. Proofs, counts and the public calls all go through it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from derive import checks
from derive.adaptive.block import run_block
from derive.adaptive.forms import NEVER, RECURSIONS, BlockForm, as_form, check_taps
from derive.adaptive.loops import run_plain
from derive.adaptive.maps import Sides
from derive.adaptive.rules import CMA, LMS, Data, ErrorRule, RuleName, code_of, parts_of
from derive.adaptive.state import STORED, BlockState, Gram, Layout, Subfilters
from derive.adaptive.tape import Constant
from derive.arithmetic.counting import Counted, Counts, Tally
from derive.errors import LimitError

MAX_STATE = 1 << 27  # numbers
_LINE = 16  # numbers in a cache line, at most


def _float_cosine(turn: Fraction) -> float:
    return math.cos(math.pi * turn)


@dataclass(frozen=True)
class Storage:
    """What the loops need of an arithmetic. `cosine(t)` is cos(pi t); FFT forms alone call it."""

    dtype: Any = object
    rational: Callable[[Fraction], Any] = lambda value: value
    cosine: Callable[[Fraction], Any] = _float_cosine
    blank: Any = 0  # what the memory holds at first
    plain: Callable[..., None] = run_plain
    block: Callable[..., None] = run_block


class Engine:
    """Signals and weights are `(parts, n)` arrays. Without a form, the plain algorithm runs."""

    def __init__(
        self, rule: ErrorRule, weights: np.ndarray, form: BlockForm | None, numbers: Storage
    ) -> None:
        self.rule, self.numbers, self.clock = rule, numbers, 0
        parts, taps = weights.shape
        self._reversed = self._blank(parts, taps)
        self.history = self._blank(parts, taps + (2 * form.block if form else 0))
        self.state: BlockState | None = None
        if form is not None:
            sides = form._sides(parts)
            self.layout = layout_of(form, sides, taps)
            self.state = self._allocate(sides)
        self.set_weights(weights)

    @property
    def weights(self) -> np.ndarray:
        """The weights after the last sample, as a view."""
        return self._reversed[:, ::-1]

    def set_weights(self, weights: np.ndarray) -> None:
        """Replace the weights, between two blocks."""
        self._reversed[:] = weights[:, ::-1]
        if self.state is not None:
            self.state.w[:, -self.layout.taps :] = self._reversed

    def feed(self, x: np.ndarray, d: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The outputs and errors of the next samples."""
        line = np.concatenate([self.history, x], axis=1)
        y, e = np.empty(x.shape, line.dtype), np.empty(x.shape, line.dtype)
        if self.state is None:
            self.numbers.plain(self.rule, self._reversed, line, d, y, e)
        else:
            self.numbers.block(
                self.rule, self.layout, self.state, self.clock, line, d, y, e, self._reversed
            )
        self.history = line[:, x.shape[1] :]
        self.clock += x.shape[1]
        return y, e

    def resume(self, history: np.ndarray, clock: int) -> None:
        """Put a new engine where another stood after `clock` samples that ended in `history`."""
        if self.state is None:
            self.history, self.clock = history, clock
            return
        rule, layout = self.rule, self.layout
        self.rule = rule._replace(code=LMS, mu=rule.zero)
        self.layout = layout._replace(freeze=NEVER)
        recent = np.ascontiguousarray(history[:, max(history.shape[1] - clock, 0) :])
        self.clock = clock - recent.shape[1]
        self.feed(recent, recent)
        self.rule, self.layout = rule, layout

    def _blank(self, *shape: int) -> np.ndarray:
        size = math.prod(shape)
        if size > MAX_STATE:
            raise LimitError(
                f"this block form needs {size} numbers of memory, past the limit of "
                f"{MAX_STATE}: give fewer taps or a shorter block"
            )
        # A vector that straddles two cache lines costs two loads.
        room = np.empty(size + _LINE, self.numbers.dtype)
        array = room[-room.ctypes.data // room.itemsize % _LINE :][:size].reshape(shape)
        array.fill(self.numbers.blank)  # np.full would unpack a polynomial into its terms
        return array

    def _allocate(self, sides: Sides) -> BlockState:
        taps, phases, steps, length, room, lags, recursion, *_ = self.layout
        parts, block = sides.parts, phases * steps
        a, b, c, c_transposed, b_transposed = sides.tapes
        constants = constant_values(sides.constants, phases, self.numbers)
        bank = Subfilters(
            *sides.tapes,
            constants=np.fromiter(constants, self.numbers.dtype),
            stores=self._blank(sides.delays),
            inputs=self._blank(len(a.outputs), length - 1 + room),
            short=self._blank(max(a.rows, c.rows, c_transposed.rows), steps),
            # An odd number of cache lines to a row keeps the rows from evicting one another.
            long=self._blank(max(b.rows, b_transposed.rows), (-(-length // _LINE) | 1) * _LINE),
        )
        gram = Gram(
            row=self._blank(parts, lags),
            powers=self._blank(block),
            stale=np.zeros(block, np.int64),
            next_lag=np.zeros(1, np.int64),
            levels=self._blank(3),
            sums=self._blank(parts, lags),
            past=self._blank(parts, taps if recursion == STORED else 0, lags),
        )
        gram.sums.fill(self.rule.zero)
        fixed, g = self._blank(parts, block), self._blank(parts, block)
        return BlockState(self._blank(parts, phases * length), fixed, g, gram, bank)


def layout_of(form: BlockForm, sides: Sides, taps: int) -> Layout:
    """The sizes of `form` for a filter length."""
    check_taps(form, taps)
    steps, length = form.block // sides.phases, -(-taps // sides.phases)
    return Layout(
        taps=taps,
        phases=sides.phases,
        steps=steps,
        length=length,
        room=(length // steps + 1) * steps,
        diagonals=form.diagonals,
        recursion=RECURSIONS[form.recursion],
        period=8 * (taps + form.block),  # so refreshing adds a sixteenth to the work on S
        freeze=NEVER if form.freeze is None else form.freeze,
    )


def constant_values(constants: Sequence[Constant], phases: int, numbers: Storage) -> list[Any]:
    """The constants of a form in an arithmetic."""

    def term(factor: Fraction, k: int) -> Any:
        value = numbers.rational(factor)
        return value * numbers.cosine(Fraction(k, phases)) if k else value

    return [sum(term(*pair) for pair in constant) for constant in constants]


MAX_COUNTED_TAPS = 16384
_MAX_WORK = 1 << 23  # products and entries of S in one block


def count_block(
    block: int | BlockForm,
    *,
    taps: int,
    rule: RuleName = "lms",
    data: Data = "real",
    mu_shift: bool = False,
) -> Counts:
    """The real operations of one block, counted by running it.

    Divide by the block for one output. Constant factors, FFT twiddles among them, are `scalings`.
    A refresh of S is no part of the count.

    Parameters
    ----------
    block : int or BlockForm
        1 is the plain algorithm. Another number means `block_form(block)`, with the stored
        recursion where it divides `taps`.
    taps : int
        The filter's length.
    rule : {"lms", "nlms", "sign-error", "cma"}
        The update rule.
    data : {"real", "complex"}
        The kind of signals and weights.
    mu_shift : bool
        Take mu as a power of two, so that it costs a shift.

    Returns
    -------
    Counts
        The multiplications, additions, shifts, scalings and divisions.

    Raises
    ------
    InputError
        If an argument is out of range, or past a limit of docs/adaptive.md.

    References
    ----------
    J. Benesty and P. Duhamel, "A fast exact least mean square adaptive algorithm", IEEE
    Transactions on Signal Processing 40(12), 1992.

    Examples
    --------
    >>> from tapsmith.explore import adaptive
    >>> counts = adaptive.count_block(2, taps=100, mu_shift=True)
    >>> counts.mults, counts.adds, counts.shifts  # 3L + 2 and 4L + 8
    (302, 408, 2)
    """
    taps = checks.integer("taps", taps, most=MAX_COUNTED_TAPS)
    code, parts = code_of(rule), parts_of(data)
    whole = isinstance(block, BlockForm) or taps % checks.integer("block", block) == 0
    form = as_form(block, "stored" if whole else "sliding")
    n = 1
    if form is not None:
        n, sides = form.block, form._sides(parts)
        runs = (n // sides.phases) * -(-taps // sides.phases)
        work = len(sides.tapes[0].outputs) * runs + parts**2 * n * form.diagonals
        checks.integer("the work of one block", work, most=_MAX_WORK)
    tally = Tally()
    # Every value is one generic signal: a filter long in use, on a level input.
    one, step = Counted(tally, 1.0), Fraction(1, 1 << 40)
    mu = step if mu_shift else Counted(tally, float(step), signal=False)
    weights, x = (np.full((parts, length), one) for length in (taps, n))
    engine = Engine(ErrorRule(code, mu, int(code == CMA)), weights, form, Storage(blank=one))
    engine.clock = n  # past the refresh of the first sample
    engine.feed(x, x)
    return tally.counts
