"""`design`: the cheapest way to run a filter, beside its rivals; and saved designs.

A saved design holds the text of its modules, so no later catalogue can change it.
"""

import functools
import json
import math
import numbers
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, field, fields
from fractions import Fraction
from operator import add
from pathlib import Path
from typing import Any, Literal

import numpy as np

from derive import checks
from derive.arithmetic.kinds import arithmetic_of, to_doubles
from derive.atomic import PathLike, write_files
from derive.errors import InputError, TapsmithError
from derive.fir import planner
from derive.fir.butterflies import butterfly, complex_product
from derive.fir.plan import (
    FftPlan,
    Module,
    Plan,
    Shape,
    Work,
    catalogued,
    proved_module,
    with_transposes,
)
from derive.fir.rates import Rates
from derive.program.graph import Program
from derive.program.parse import parse
from derive.program.prove import is_proved
from derive.proof import Proof, proved
from numeric.emit.statements import Precision, precision
from numeric.fir import single, sources, standalone, tuning
from numeric.fir.symmetry import symmetry_of
from numeric.measure import Measurement
from tapsmith._files.text import read_text
from tapsmith._fir import report
from tapsmith._fir.report import Candidate
from tapsmith._program.api import load_program

Cost = Literal["mults", "ops", "macs", "time"]
COSTS = ("mults", "ops", "macs", "time")
FORMAT, VERSIONS = "tapsmith design", (1, 2)  # only a design with rates needs the second

MAX_TIMED_TAPS = 1 << 14
_RUNNERS_UP = 4
_TIMED_SAMPLES = 1 << 17
_MAX_LEVELS = 24
_DAMAGE = ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError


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
        sums, while `algorithm`, `program` and the saved code are those of one branch.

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
    _plan: Plan | FftPlan
    _kernel: Plan
    _h: np.ndarray | None
    _front: tuple[Candidate, ...]
    up: int = 1
    down: int = 1

    # A candidate's equality, which knows no taps, would make different filters equal.
    __eq__, __hash__ = object.__eq__, object.__hash__

    @property
    def program(self) -> Program:
        """The cheapest F(N,N) up to N = 64 with direct subfilters, which its products stand for."""
        return self._kernel.program

    @property
    def _written(self) -> Plan | FftPlan:
        return self._plan if self.kernel.algorithm == self._plan.name else self._kernel

    @property
    def _comparison(self) -> report.Comparison:
        plans, rivals = (self._plan, self._written), (self.kernel, self.direct, self.fft)
        return report.Comparison(
            Shape(self.taps, self.symmetry),
            self.criterion,
            *plans,
            self,
            *rivals,
            self.runners_up,
            self._front,
            Rates(self.up, self.down),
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
        return proved(f"{names} is {self.program.problem}", holds, "an identity in free symbols")

    @functools.cached_property
    def _level_proof(self) -> Proof:
        """Of each level of the winner and the kernel, which is quick however deep they nest."""
        if isinstance(self._written, FftPlan):
            programs = [butterfly(2), butterfly(sources.RADIX), complex_product()]
            claim = f"the FFT's butterflies are dft 2 and dft {sources.RADIX}"
            return proved(claim, all(map(is_proved, programs)), "identities in free symbols")
        plans = [plan for plan in (self._plan, self._written) if isinstance(plan, Plan)]
        levels = dict.fromkeys(level for plan in plans for level in plan.modules)
        claims = ", ".join(f"{level.name} is {level.program.problem}" for level in levels)
        holds = all(is_proved(level.program) for level in levels)
        return proved(claims, holds, "level by level, in free symbols")

    def measure(self, *, dtype: Any = "float64") -> dict[str, Measurement]:
        """Run the emitted C and NumPy kernels, and the direct form, against mpmath at 50 digits.

        The input is seeded noise, and so are the taps if only a length was given.

        Parameters
        ----------
        dtype : {"float64", "float32"}, optional
            The precision of the kernels.

        Returns
        -------
        dict of str to Measurement
            The errors of `"C"` (if there is a compiler), `"NumPy"` and `"numpy.convolve"`.

        Examples
        --------
        >>> import tapsmith as ts
        >>> ts.design(8).measure()["NumPy"].max_error < 1e-14
        True
        """
        return self._trial("fir", dtype).measurements

    def save(self, folder: PathLike, *, name: str = "fir", dtype: Any = "float64") -> list[Path]:
        """Write NAME.alg, .c, .h, .py, .svg, .html and .json, which `load_design` reads.

        Parameters
        ----------
        folder : path
            Where they go; it is made if need be. Either all are written, or none.
        name : str, optional
            The stem of the files, and of the names in the code.
        dtype : {"float64", "float32"}, optional
            The precision of the C.

        Returns
        -------
        list of pathlib.Path
            The files.

        Raises
        ------
        InputError
            If `name` is no identifier, or a tap overflows `dtype`.

        Examples
        --------
        >>> import tapsmith as ts, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     [path.suffix for path in ts.design(8).save(folder)]
        ['.alg', '.c', '.h', '.py', '.svg', '.html', '.json']
        """
        files = self._files(self._trial(name, dtype), folder)
        write_files(files)
        return list(files)

    def _trial(self, name: str, dtype: Any) -> standalone.Trial:
        h = self._h if self.up == self.down == 1 else None  # each branch brings its own taps
        return standalone.trial(self._written, h, name, precision(dtype))

    def _files(
        self, tried: standalone.Trial, folder: PathLike, named: Callable[[str, str], str] = add
    ) -> dict[Path, str]:
        texts = tried.texts | {
            ".svg": report.diagram(self._written),
            ".html": report.page(self._comparison, self._h, self.verify(), tried),
            ".json": _to_json(self),
        }
        return {Path(folder, named(tried.name, ending)): text for ending, text in texts.items()}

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
        return report.plot_front(self._comparison, ax)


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
    dtype : {"float64", "float32"}, optional
        The precision in which time is measured.
    max_growth : float, optional
        The most error growth: 10 lets a design lose one digit more than the direct form. Against
        this limit, an FFT of 2^k points counts as k.
    up, down : int, optional
        Plan a change of rate by `up / down`, as `fir_filter` makes it: one algorithm for all the
        polyphase branches, with no folding.

    Returns
    -------
    Design
        The cheapest found, with the direct form, the FFT and the runners-up.

    Raises
    ------
    InputError
        If there are over 2^20 taps (2^14 for `"time"`), or a module is not proved.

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
    search = _Search(
        cost, _modules(modules), paper, precision(dtype), growth, Rates.checked(up, down)
    )
    if isinstance(taps, numbers.Integral):
        h, length = None, checks.integer("taps", taps)
    else:
        h = arithmetic_of(taps).array("taps", taps)
        h, length = _floats(h), len(h)
    checks.integer("taps", length, most=MAX_TIMED_TAPS if cost == "time" else planner.MAX_TAPS)
    symmetry = 0
    # A processor's multiply-accumulate gains nothing from folding.
    if h is not None and fold and not paper and cost != "time" and search.rates == (1, 1):
        symmetry, h = symmetry_of(h)
    search.taps = length
    return search.design(Shape(max(search.rates.branches(length)), symmetry), limit, h)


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
        found.append(proved_module(plain_name(name), program))
    return with_transposes(found)


def plain_name(name: str) -> str:
    """A module's name, safe inside any comment or label."""
    return "".join(c if c.isascii() and (c.isalnum() or c in "-^") else "_" for c in name[:40])


@dataclass
class _Search:
    cost: Cost
    modules: Sequence[Module]
    paper: bool
    dtype: Precision
    max_growth: float
    rates: Rates
    taps: int = 0
    seconds: dict[Plan | FftPlan, float] = field(default_factory=dict)

    def design(self, shape: Shape, limit: int | None, h: np.ndarray | None) -> Design:
        length, direct = shape.length, Plan(shape, commute=not self.paper)
        limit = limit and max(limit * math.gcd(*self.rates) // self.rates.up, 1)
        kernel_limit = min(limit or sources.MAX_BLOCK, sources.MAX_BLOCK)
        blocks = [1 << k for k in range(kernel_limit.bit_length())]
        plans: list[Plan | FftPlan]
        if self.cost == "time":
            case = tuning.Workload(
                length, _TIMED_SAMPLES, np.dtype(self.dtype), False, "fft", False
            )
            ffts = [FftPlan(shape, c.size, c.size - length + 1) for c in tuning.candidates(case)]
            front = [*self._front(shape, "macs", blocks[:5])]
            plans = list(dict.fromkeys([direct, *front, *ffts]))
            times = tuning.time_recipes(
                [*map(single.recipe_of, plans)], case._replace(streaming=True)
            )
            self.seconds = dict(zip(plans, times, strict=True))
        else:
            ffts = [planner.paper_fft(length)] if self.paper else [*planner.fft_plans(length)]
            front = [*self._front(shape, self.cost, [*blocks, kernel_limit])]
            nested = planner.cheapest(
                shape, self.cost, self.modules, max_block=limit, paper=self.paper
            )
            plans = [*nested, *front, *planner.fft_plans(length, limit)]
        allowed = [
            plan
            for plan in plans
            if plan.work.block <= (limit or plan.work.block)
            and not (self.paper and isinstance(plan, FftPlan))
            and (plan.growth if isinstance(plan, Plan) else math.log2(plan.size)) <= self.max_growth
        ]
        ranking = self._ranked(allowed)
        kernel = next(p for p in ranking if isinstance(p, Plan) and sources.fits(p))
        # Of the FFT sizes, and of equal counts under other names, one is enough.
        distinct: dict[object, Plan | FftPlan] = {}
        for plan in ranking:
            distinct.setdefault(isinstance(plan, FftPlan) or plan.work, plan)
        best, *others = map(self._candidate, distinct.values())
        return Design(
            **vars(best),
            taps=self.taps,
            up=self.rates.up,
            down=self.rates.down,
            criterion=self.cost,
            symmetry=shape.symmetry,
            direct=self._candidate(direct),
            fft=self._candidate(self._ranked(ffts)[0]),
            kernel=self._candidate(ranking[0] if standalone.has_files(ranking[0]) else kernel),
            runners_up=tuple(others[:_RUNNERS_UP]),
            _plan=ranking[0],
            _kernel=kernel,
            _h=h,
            _front=tuple(map(self._candidate, dict.fromkeys(front))),
        )

    def _front(self, shape: Shape, cost: Any, blocks: list[int]) -> Iterator[Plan]:
        """The cheapest plan within each block and within the limit on growth."""
        free = planner.front(shape, cost, self.modules, blocks, paper=self.paper)
        best = free[0]
        for block, plan in zip(blocks, free, strict=True):
            if plan.growth > self.max_growth:
                plan = planner.ranked([best, *self._milder(shape, cost, block)], cost)[0]
            yield (best := plan)

    def _milder(self, shape: Shape, cost: Any, block: int) -> Iterator[Plan]:
        """Plans within the limit, from ever fewer modules: those that grow least for their size."""
        modules = sorted(self.modules, key=lambda m: math.log(m.growth) / math.log(max(m.size, 2)))
        modules = [m for m in modules if m.size <= block and m.growth <= self.max_growth]
        while modules:
            plans = planner.cheapest(shape, cost, modules, max_block=block, paper=self.paper)
            yield from (p for p in plans if p.growth <= self.max_growth and sources.fits(p))
            del modules[len(modules) * 2 // 3 :]

    def _ranked(self, plans: Sequence[Plan | FftPlan]) -> list[Plan | FftPlan]:
        if self.cost == "time":
            return sorted(plans, key=self.seconds.__getitem__)
        ranking = planner.ranked(plans, self.cost)
        if self.rates != (1, 1):
            ranking.sort(key=lambda plan: self._work(plan).cost(self.cost))  # type: ignore[arg-type]
        return ranking

    def _work(self, plan: Plan | FftPlan) -> Work:
        return self.rates.work(plan, self.taps)

    def _candidate(self, plan: Plan | FftPlan) -> Candidate:
        work, length = self._work(plan), self.taps

        def scaled(count: Fraction) -> float:
            total = count * length
            return int(total) if total.denominator == 1 else float(total)

        counts = work.mults, work.adds, work.shifts, work.scalings
        mults, adds, shifts, scalings = (scaled(Fraction(count, work.block)) for count in counts)
        if self.cost == "time":
            cost = self.seconds[plan] * 1e9 * length * sum(self.rates.branches(length).values())
            cost /= self.rates.up // math.gcd(*self.rates)
        else:
            cost = scaled(work.cost(self.cost))
        growth = plan.growth if isinstance(plan, Plan) else None
        return Candidate(
            plan.name,
            work.block if plan.work.block > 1 else 1,
            mults,
            adds,
            shifts,
            scalings,
            cost,
            growth,
        )


def _to_json(design: Design) -> str:
    """The text of a saved design."""
    h = design._h
    saved: dict[str, Any] = {
        "format": FORMAT,
        "version": 1,
        "length": design.taps,
        "symmetry": design.symmetry,
        "criterion": design.criterion,
        "candidates": {
            "best": {field.name: getattr(design, field.name) for field in fields(Candidate)},
            **{role: asdict(getattr(design, role)) for role in ("direct", "fft", "kernel")},
        },
        "runners_up": [asdict(candidate) for candidate in design.runners_up],
        "front": [asdict(candidate) for candidate in design._front],
        "plan": _plan_to_json(design._plan),
        "kernel": _plan_to_json(design._kernel),
        "taps": None,
    }
    if (design.up, design.down) != (1, 1):
        saved |= {"version": 2, "up": design.up, "down": design.down}
    if h is not None:
        parts = {"re": h.real, "im": h.imag} if h.dtype.kind == "c" else {"re": h}
        saved["taps"] = {key: part.tolist() for key, part in parts.items()}
    return json.dumps(saved, indent=1) + "\n"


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
    text = read_text(path)
    try:
        saved = json.loads(text)
        checks.choice("format", saved["format"], (FORMAT,))
        if saved["version"] not in VERSIONS:
            raise InputError(f"its version is {checks.brief(saved['version'])}: upgrade tapsmith")
        return _design(saved)
    except _DAMAGE as error:
        cause = error if isinstance(error, TapsmithError) else "it is damaged, or another file"
        raise InputError(f"{path} is not a design that can be read: {cause}") from None


def _design(saved: dict[str, Any]) -> Design:
    length = checks.integer("length", saved["length"], most=planner.MAX_TAPS)
    rates = Rates.checked(saved["up"], saved["down"]) if saved["version"] == 2 else Rates()
    shape = Shape(
        max(rates.branches(length)), checks.choice("symmetry", saved["symmetry"], (-1, 0, 1))
    )
    kernel, h = _plan(saved["kernel"], shape), None
    if saved["taps"] is not None:
        h = np.array(saved["taps"]["re"], float)
        h = h + 1j * np.array(saved["taps"]["im"], float) if "im" in saved["taps"] else h
        whole = h.shape == (length,) and np.isfinite(h).all()
        if not whole or shape.symmetry not in (0, symmetry_of(h)[0]):
            raise ValueError
    if not (isinstance(kernel, Plan) and sources.fits(kernel)):
        raise ValueError
    roles = {role: _candidate(entry) for role, entry in saved["candidates"].items()}
    return Design(
        **vars(roles["best"]),
        taps=length,
        up=rates.up,
        down=rates.down,
        criterion=checks.choice("criterion", saved["criterion"], COSTS),
        symmetry=shape.symmetry,
        direct=roles["direct"],
        fft=roles["fft"],
        kernel=roles["kernel"],
        runners_up=tuple(map(_candidate, saved["runners_up"])),
        _plan=_plan(saved["plan"], shape),
        _kernel=kernel,
        _h=h,
        _front=tuple(map(_candidate, saved["front"])),
    )


def _candidate(entry: dict[str, Any]) -> Candidate:
    for name in entry.keys() - {"algorithm"}:
        if (name, entry[name]) != ("growth", None):
            checks.real(name, entry[name])
    return Candidate(**entry)


def _plan_to_json(plan: Plan | FftPlan) -> dict[str, Any]:
    if isinstance(plan, FftPlan):
        return {"fft": plan.size, "block": plan.block}
    levels = [{"name": level.name, "alg": level.program.to_text()} for level in plan.levels]
    return {"levels": levels, "leaf": plan.leaf, "commute": plan.commute}


def _plan(saved: dict[str, Any], shape: Shape) -> Plan | FftPlan:
    if "fft" in saved:
        size = checks.integer("fft", saved["fft"], least=shape.length, most=128 * planner.MAX_TAPS)
        if math.log2(size) % 1:
            raise ValueError
        return FftPlan(Shape(shape.length), size, checks.integer("block", saved["block"]))
    checks.integer("levels", len(saved["levels"]), least=0, most=_MAX_LEVELS)
    levels = [proved_module(plain_name(m["name"]), parse(m["alg"])) for m in saved["levels"]]
    leaf = checks.choice("leaf", saved["leaf"], ("direct", "F(3,2)"))
    return Plan(shape, tuple(levels), leaf, bool(saved["commute"]))
