"""`design`: the cheapest way to run a filter, beside its rivals; and saved designs."""

import functools
import math
import numbers
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from derive import checks
from derive.arithmetic.kinds import arithmetic_of, to_doubles
from derive.atomic import PathLike
from derive.emit.files import write_derived
from derive.errors import InputError
from derive.fir import planner
from derive.fir.butterflies import butterfly, complex_product
from derive.fir.multirate import RatePlan
from derive.fir.plan import FftPlan, Module, Plan, Shape, catalogued, proved_module, with_transposes
from derive.fir.rates import Rates
from derive.program.graph import Program
from derive.program.prove import is_proved
from derive.proof import Proof, proved
from numeric.fir import q15, sources, trial
from numeric.fir.packaging import C_TYPES
from numeric.fir.symmetry import symmetry_of
from numeric.measure import Measurement
from tapsmith._fir import page, report, saving
from tapsmith._fir.choosing import COSTS, LONG_CALL, AnyPlan, Chooser, Cost
from tapsmith._fir.report import Candidate
from tapsmith._program.api import load_program


@dataclass(frozen=True, repr=False, eq=False)
class Design(Candidate):
    """The cheapest way found to run a filter: a `Candidate`, with its rivals beside it.

    Attributes
    ----------
    algorithm, block, mults, adds, shifts, scalings, cost, growth
        The winner's, as in `Candidate`.
    taps : int
        The filter's length.
    criterion : str
        The cost that was minimised.
    symmetry : int
        1 or -1 if symmetric or antisymmetric taps were folded, and else 0.
    direct, fft : Candidate
        The direct form, and the cheapest FFT form.
    kernel : Candidate
        What `verify`, `measure` and `save` speak of: the winner, unless that has over 4096
        subfilters, and then the cheapest with a block of at most 64.
    runners_up : tuple of Candidate
        The next cheapest.
    up, down : int
        The rates. If they are not 1, the counts are those of all the polyphase branches and their
        sums. `program` and NAME.c are those of one branch, and NAME_resampler.c is the whole.
    call_size : int or None
        The samples a call at which the times hold, if time was the criterion.

    Examples
    --------
    >>> import tapsmith as ts
    >>> best = ts.design(64, cost="macs", modules="paper")
    >>> best.algorithm, best.cost, best.verify().status
    ('a1 x a1 x a1 x direct 8', 2336, 'proved')
    """

    taps: int
    criterion: Cost
    symmetry: int
    direct: Candidate
    fft: Candidate
    kernel: Candidate
    runners_up: tuple[Candidate, ...]
    _plan: AnyPlan
    _kernel: Plan
    _h: np.ndarray | None
    _front: tuple[Candidate, ...]
    up: int = 1
    down: int = 1
    call_size: int | None = None
    _resampler: RatePlan | None = None
    _q15: bool = False

    # A candidate's equality, which knows no taps, would make different filters equal.
    __eq__, __hash__ = object.__eq__, object.__hash__

    @property
    def program(self) -> Program:
        """The cheapest F(N,N) up to N = 64 with direct subfilters, which its products stand for."""
        return self._kernel.program

    @property
    def _running(self) -> Plan | FftPlan:
        """What `fir_filter` runs, on each branch if there are rates."""
        return self._kernel if isinstance(self._plan, RatePlan) else self._plan

    @property
    def _written(self) -> Plan | FftPlan:
        return self._running if self.kernel.algorithm == self._plan.name else self._kernel

    @property
    def _comparison(self) -> report.Standings:
        plans, rivals = (self._plan, self._written), (self.kernel, self.direct, self.fft)
        return report.Standings(
            Shape(self.taps, self.symmetry),
            self.criterion,
            *plans,
            self,
            *rivals,
            self.runners_up,
            self._front,
            Rates(self.up, self.down),
            self._resampler,
            self.call_size,
            self._q15,
            self._h,
        )

    def verify(self) -> Proof:
        """Prove `program`, and each level of the winner, in free symbols.

        If the winner is not that program, only its parts are proved: its levels, or the
        butterflies and the complex product that an FFT's C is printed from.

        Returns
        -------
        Proof
            True if it holds, with the `statement` that was proved.

        Examples
        --------
        >>> import tapsmith as ts
        >>> ts.design(12, modules="paper").verify().statement
        'a1 x a5 is fir 6'
        """
        return self._whole_proof

    @functools.cached_property
    def _whole_proof(self) -> Proof:
        if self._written.name != self._kernel.name:
            return self._level_proof
        holds = is_proved(self.program) and bool(self._level_proof)
        names = " x ".join(level.name for level in self._kernel.levels) or "the direct form"
        claim = f"{names} is {self.program.problem}"
        if (whole := self._resampler) and not whole.is_direct:
            holds = holds and whole.is_proved()
            claim += f", and {whole.name} is the change of rate"
        return proved(claim, holds, "an identity in free symbols")

    @functools.cached_property
    def _level_proof(self) -> Proof:
        """Of each level of the winner and the kernel, which is quick however deep they nest."""
        if isinstance(self._written, FftPlan):
            programs = [butterfly(2), butterfly(sources.RADIX), complex_product()]
            claim = f"the FFT's butterflies are dft 2 and dft {sources.RADIX}"
            return proved(claim, all(map(is_proved, programs)), "identities in free symbols")
        plans = [plan for plan in (self._plan, self._written) if isinstance(plan, Plan)]
        levels: dict[Any, None] = {}
        if isinstance(self._plan, RatePlan):
            plans.append(self._plan.inner)
            levels[self._plan.entry] = None
        levels |= dict.fromkeys(level for plan in plans for level in plan.modules)
        claims = ", ".join(f"{level.name} is {level.program.problem}" for level in levels)
        holds = all(is_proved(level.program) for level in levels)
        return proved(claims, holds, "level by level, in free symbols")

    def measure(self, *, dtype: Any = "float64") -> dict[str, Measurement]:
        """Run the emitted C and NumPy kernels, and the direct form, against mpmath at 50 digits.

        The input is seeded noise, and so are the taps if only a length was given.

        Parameters
        ----------
        dtype : {"float64", "float32", "int16"}, optional
            The type of the kernels' samples.

        Returns
        -------
        dict of str to Measurement
            The errors of `"C"` (if there is a compiler), `"NumPy"` and, in floats,
            `"numpy.convolve"`. With rates, those are of one branch, and `"resampler"` is the whole.

        Examples
        --------
        >>> import tapsmith as ts
        >>> ts.design(8).measure()["NumPy"].max_error < 1e-14
        True
        """
        return self._for(dtype)._trial("fir", dtype).measurements

    def save(self, folder: PathLike, *, name: str = "fir", dtype: Any = "float64") -> list[Path]:
        """Write NAME.alg, .c, .h, .py, .svg, .html and .json, which `load_design` reads.

        With rates, also write NAME_resampler.c and .h.

        Parameters
        ----------
        folder : path
            Where they go; it is made if need be. Either all are written, or none.
        name : str, optional
            The stem of the files, and of the names in the code.
        dtype : {"float64", "float32", "int16"}, optional
            The type of the C's samples. `"int16"` is Q15, and always the direct form.

        Returns
        -------
        list of pathlib.Path
            The files.

        Raises
        ------
        InputError
            If `name` is no identifier, a tap overflows `dtype`, or a file that tapsmith did not
            write is in the way.

        Examples
        --------
        >>> import tapsmith as ts, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     [path.suffix for path in ts.design(8).save(folder)]
        ['.alg', '.c', '.h', '.py', '.svg', '.html', '.json']
        """
        design = self._for(dtype)
        texts = design._texts(design._trial(name, dtype))
        return write_derived({Path(folder, name + end): text for end, text in texts.items()})

    @property
    def _endings(self) -> list[str]:
        whole = ["_resampler.c", "_resampler.h"] if self._resampler else []
        return [".alg", ".c", ".h", ".py", *whole, ".svg", ".html", ".json"]

    def _for(self, dtype: Any) -> "Design":
        """Only the direct form runs in Q15."""
        if _kernel_type(dtype) != "int16" or self._q15:
            return self
        taps = self.taps if self._h is None else self._h
        return design(taps, dtype=dtype, up=self.up, down=self.down)

    def _trial(self, name: str, dtype: Any) -> trial.KernelTrial:
        plans = self._written, self._resampler
        return trial.trial(*plans, self._h, name, _kernel_type(dtype), self.call_size)

    def _texts(self, tried: trial.KernelTrial) -> dict[str, str]:
        tried.time(self._resampler or self._written, self.call_size)
        return tried.texts | {
            ".svg": page.diagram(self._written),
            ".html": page.page(self._comparison, self.verify(), tried),
            ".json": saving.to_json(self),
        }

    def plot(self, ax: Any = None) -> Any:
        """Draw the cost of an output against the block, which is the latency.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default, in a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import tapsmith as ts
        >>> ts.design(64).plot().get_xlabel()
        'block (samples of latency)'
        """
        return page.plot_front(self._comparison, ax)


def design(
    taps: Any,
    *,
    cost: Cost = "ops",
    max_block: int | None = None,
    modules: Literal["all", "paper"] | Sequence[Program | PathLike] = "all",
    fold: bool = True,
    dtype: Any = "float64",
    max_growth: float | None = None,
    up: int = 1,
    down: int = 1,
    call_size: int | None = None,
) -> Design:
    """Find the cheapest algorithm for these taps, or for a filter of this length.

    Parameters
    ----------
    taps : array_like or int
        The taps, or only how many there are.
    cost : {"ops", "mults", "macs", "time"}, optional
        What to minimise: all operations, multiplications, operations with a multiply-accumulate
        as one, or the time measured on this machine.
    max_block : int, optional
        The most outputs that are computed together, which bounds the latency.
    modules : {"all", "paper"} or list, optional
        The short algorithms to nest: the catalogue's; Mou and Duhamel's three, with no padding,
        folding or FFT; or these `fir` programs, names and files.
    fold : bool, optional
        Use the symmetry of linear-phase taps.
    dtype : {"float64", "float32", "int16"}, optional
        The type in which time is measured. In `"int16"`, which is Q15, only the direct form runs.
    max_growth : float, optional
        The most error growth: 10 lets a design lose one digit more than the direct form. Against
        this limit, an FFT of 2^k points counts as k.
    up, down : int, optional
        Plan a change of rate by `up / down`, as `fir_filter` makes it: one algorithm for all the
        polyphase branches, with no folding.
    call_size : int, optional
        The samples that each call of the C will bring. The cost is then the time of such calls.
        Without it, `"time"` is for calls that give `max_block` outputs, or else for long ones.

    Returns
    -------
    Design
        The cheapest found, with the direct form, the FFT and the runners-up.

    Raises
    ------
    InputError
        If there are over 2^20 taps, or a module is not proved.

    References
    ----------
    Z. J. Mou and P. Duhamel, "Short-length FIR filters and their use in fast non-recursive
    filtering", manuscript submitted to IEEE Transactions on Acoustics, Speech, and Signal
    Processing, May 1989.

    Examples
    --------
    >>> import tapsmith as ts
    >>> ts.design(18, cost="macs", modules="paper").cost
    276
    >>> ts.design([1, 2, 3, 3, 2, 1], cost="mults", max_block=1).algorithm
    'folded 6'
    """
    checks.choice("cost", cost, COSTS)
    limit = None if max_block is None else checks.integer("max_block", max_block)
    paper = isinstance(modules, str) and modules == "paper"
    growth = math.inf if max_growth is None else checks.real("max_growth", max_growth)
    if growth < 1:
        raise InputError(f"max_growth={max_growth}: the direct form has 1, so give at least that")
    rates, dtype, chosen = Rates.checked(up, down), _kernel_type(dtype), _modules(modules)
    if call_size is not None:
        call_size = checks.integer("call_size", call_size, most=saving.MAX_CALL)
        if cost not in ("ops", "time"):
            raise InputError(f"call_size chooses by measured time: leave out cost={cost!r}")
        cost = "time"
    elif cost == "time":
        call_size = min(-(-limit * rates.down // rates.up) if limit else LONG_CALL, LONG_CALL)
    if isinstance(taps, numbers.Integral):
        h, length = None, checks.integer("taps", taps)
    else:
        h = arithmetic_of(taps).array("taps", taps)
        h, length = _floats(h), len(h)
    checks.integer("taps", length, most=planner.MAX_TAPS)
    symmetry = 0
    if h is not None and dtype == "int16":
        q15.rounded(h)
    # A processor's multiply-accumulate gains nothing from folding.
    elif h is not None and fold and not paper and cost != "time" and rates == (1, 1):
        symmetry, h = symmetry_of(h)
    everything = isinstance(modules, str) and not paper
    chooser = Chooser(length, cost, chosen, paper, everything, dtype, growth, rates, call_size)
    return Design(**chooser.fields(Shape(max(rates.branches(length)), symmetry), limit), _h=h)


def _floats(h: np.ndarray) -> np.ndarray:
    if h.dtype != object:
        return h.copy()
    return to_doubles(h, "taps has no float values: give numbers, or only the length")


def _modules(modules: Any) -> Sequence[Module]:
    if isinstance(modules, str) and modules in ("all", "paper"):
        return catalogued(modules == "paper")
    if not isinstance(modules, list | tuple):
        raise InputError(f"modules={checks.brief(modules)}: give 'all', 'paper' or a list")
    found = []
    for index, source in enumerate(modules):
        program = load_program(source)
        name = f"module{index}" if source is program else Path(os.fspath(source)).stem
        found.append(proved_module(saving.plain_name(name), program))
    return with_transposes(found)


def _kernel_type(dtype: Any) -> Any:
    try:
        name = np.dtype(dtype).name
    except (TypeError, ValueError):
        name = dtype
    return checks.choice("dtype", name, tuple(C_TYPES))


def load_design(path: PathLike) -> Design:
    """Read the `.json` file that `Design.save` wrote; its modules are proved again.

    Parameters
    ----------
    path : path
        The file.

    Returns
    -------
    Design
        The design, with its taps if it had any.

    Raises
    ------
    InputError
        If the file is damaged or from a later release, or a module is refuted.

    References
    ----------
    Z. J. Mou and P. Duhamel, "Short-length FIR filters and their use in fast non-recursive
    filtering", manuscript submitted to IEEE Transactions on Acoustics, Speech, and Signal
    Processing, May 1989.

    Examples
    --------
    >>> import tapsmith as ts, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     saved = ts.design([1, 2, 3, 4]).save(folder)[-1]
    ...     ts.load_design(saved).taps
    4
    """
    return Design(**saving.read(path))
