"""`search`, and what it returns."""

import numbers
import os
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from derive import checks
from derive.arithmetic.counting import Counts
from derive.atomic import PathLike, write_file
from derive.checks import Progress
from derive.errors import BreakdownError, InputError
from derive.program.graph import Program
from derive.program.rings import Ring
from derive.results import Result
from derive.search import clock
from derive.search.depth import depth
from derive.search.goal import MEASURES, Goal
from derive.search.quadratic import commuting, needs_commuting
from derive.search.state import State
from derive.search.task import Task
from derive.wording import counted
from numeric.search.rounding import float32_bound
from numeric.search.workers import pool_of, results
from tapsmith import _plots
from tapsmith._program.problems import stated

DEFAULT_TRIALS = 31

_SEEDS = 1 << 31
_LEAST_OPENING = 0.5  # seconds, so that a search too short for a trial has its plain construction


@dataclass(frozen=True, repr=False, eq=False)
class SearchResult(Result):
    """The best algorithm that a search found, and its Pareto front, all proved.

    Attributes
    ----------
    program : Program
        The best algorithm. Its text begins with the command that finds it again.
    front : tuple of Program
        Those that no other matches in products, the minimised count, constants, error growth
        and depth at once, the fewest products first.
    growth : tuple of float
        The error growth of each: 1 where nothing cancels.
    trials : int
        The trials that were finished, in earlier runs from the checkpoint too.
    seed : int
        Give it as `rng` to repeat the search.
    interrupted : bool
        Whether Ctrl-C ended the search.
    bound : int
        No algorithm of the kind searched has fewer products. The true least number may be higher.
    minimise : {"adds", "total", "gates", "adders"}
        The count that was minimised.
    bound_note : str
        For which algorithms `bound` holds, and where it comes from.
    depth : tuple of int
        The most additions and products on any path, for each program of the front.
    needs_commuting : bool
        Whether the best algorithm fails if its inputs do not commute, as matrices do not.

    Examples
    --------
    >>> import tapsmith as ts
    >>> found = ts.search("cyclic 2", mults=2, trials=0, rng=0)
    >>> found.counts.adds, found.growth
    (4, (2.0,))
    """

    program: Program
    front: tuple[Program, ...]
    growth: tuple[float, ...]
    trials: int
    seed: int
    interrupted: bool
    bound: int = 0
    minimise: str = "adds"
    bound_note: str = ""

    @classmethod
    def _of(cls, state: State, interrupted: bool) -> "SearchResult":
        entries, task = state.front.entries, state.task
        front = tuple(map(state.labelled, entries))
        best, growth = front[entries.index(state.front.best)], tuple(e.growth for e in entries)
        run = state.trials, task.seed, interrupted
        note = str(task.bound) if task.bound.products else ""
        return cls(best, front, growth, *run, task.bound.products, task.minimise, note)

    @property
    def depth(self) -> tuple[int, ...]:
        """The most additions and products on any path, for each program of the front."""
        return tuple(map(depth, self.front))

    @property
    def needs_commuting(self) -> bool:
        """Whether the best algorithm fails if its inputs do not commute, as matrices do not."""
        return needs_commuting(self.program)

    @property
    def counts(self) -> Counts:
        """The operations of the best program."""
        return self.program.counts

    def plot(self, ax: Any = None) -> Any:
        """Draw the minimised count against error growth, a colour for each number of products.

        In a finite field, where nothing rounds, depth takes the place of error growth.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import tapsmith as ts
        >>> ts.search("fir 2", mults=3, trials=0).plot().get_xlabel()
        'additions'
        """
        from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, ScalarFormatter

        ax = _plots.axes(ax)
        goal = Goal(0, True, self.minimise)
        exact = self.program.signature.over.modulus
        dots = list(
            zip(map(goal.cost, self.front), self.depth if exact else self.growth, strict=True)
        )
        products = [goal.products(program) for program in self.front]
        for index, mults in enumerate(sorted(set(products))):
            own = [dot for dot, count in zip(dots, products, strict=True) if count == mults]
            ax.scatter(*zip(*own, strict=True), marker="os^Dv"[index // 10 % 5], label=str(mults))
        fewest: dict[tuple[int, float], int] = {}  # programs may share a dot
        for dot, program in zip(dots, self.front, strict=True):
            constants = goal.constants_in(program)
            fewest[dot] = min(constants, fewest.get(dot, constants))
        for dot, constants in fewest.items():
            if constants:
                ax.annotate(
                    constants, dot, (0, 10), textcoords="offset points", ha="center", size=7
                )
        best = dots[self.front.index(self.program)]
        ax.scatter(*best, s=220, facecolors="none", edgecolors="black")
        note = "; numbers count constants" if any(fewest.values()) else ""
        ax.set(xlabel=goal.measure.label, ylabel="depth" if exact else "error growth")
        ax.set_title(f"{self.program.signature.title}: the front (best ringed{note})", size=10)
        ax.margins(0.08)
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        if exact:
            ax.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        else:
            ax.set(yscale="log", ylim=(min(self.growth) / 1.3, max(self.growth) * 1.3))
        if not exact and max(self.growth) < 300:
            ax.yaxis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 5, 7)))
            ax.yaxis.set_major_formatter(ScalarFormatter())
            ax.yaxis.set_minor_formatter(NullFormatter())
        ax.legend(title="products", loc="upper left", bbox_to_anchor=(1, 1), ncols=1 + index // 12)
        return ax


def search(
    problem: Any = None,
    *,
    mults: int | None = None,
    constants: bool | None = None,
    trials: int | None = None,
    seconds: float | None = None,
    rng: Any = None,
    checkpoint: PathLike | None = None,
    out: PathLike | None = None,
    executor: Any = None,
    workers: int | None = None,
    progress: Progress = None,
    over: str | None = None,
    minimise: str | None = None,
    signals: Any = None,
    coefficients: Any = None,
    max_depth: int | None = None,
    max_error: float | None = None,
    commutative: bool = False,
) -> SearchResult:
    """Find a fast algorithm for a problem: few products first, and then few additions.

    Parameters
    ----------
    problem : str, path, Program, matrix, function or SymPy expressions
        What to compute: a line such as ``"fir 5"`` or ``"matmul 2 2 2"``, an `.alg` file with
        claims, a function of ``(x, h)`` or of ``x`` alone, its outputs in SymPy, or a matrix, as an
        array or a file. An algorithm (a `Program`, a file with assignments, a catalogue name) is
        improved, and never made worse. The problem must be a fixed linear map or bilinear, perhaps
        with delays, or quadratic. Leave it out to resume from `checkpoint`.
    mults : int, optional
        The most products allowed; in a fixed linear map, products by constants. By default those
        of a given algorithm, and otherwise as few as can be found.
    constants : bool, optional
        Whether shifts and scalings may lie on the signal path. By default filters have none.
    trials : int, optional
        Stop after this many trials in all; 31 unless `seconds` is given.
    seconds : float, optional
        Stop after this long, if that comes first.
    rng : int or numpy.random.Generator, optional
        The seed. With `trials` it decides the result, on any executor.
    checkpoint : path, optional
        Keep the whole state in this file, and resume from it if it exists.
    out : path, optional
        Keep the best algorithm so far in this `.alg` file.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Where the trials run; by default in local processes.
    workers : int, optional
        How many trials run at once; by default one a core.
    progress : callable, optional
        Called with ``(done, total)``, in trials or else in seconds.
    over : {"Q", "Z", "GF(p)"}, optional
        Where the constants lie; by default as the problem says. Over Z nothing is divided, so the
        algorithm holds in any ring.
    minimise : {"adds", "total", "gates", "adders"}, optional
        The additions on the signal path; every addition, shift and scaling on both operands and
        the output; those and the products; or the additions when shifts and signs are free and
        there is no other constant. By default "total" for `matmul`, and otherwise "adds".
    signals, coefficients : int, shape, or list of symbols, optional
        The inputs of a function or of expressions, as in `make_program`. Expressions in ``x0..``
        and ``h0..`` need neither.
    max_depth : int, optional
        The most additions and products on any path.
    max_error : float, optional
        The most that an output may be off in float32, for inputs between -1 and 1. The bound is
        rigorous, as that of `accuracy` is.
    commutative : bool
        Let a product mix signals and coefficients. The result has them all as signals, so that
        every product counts.

    Returns
    -------
    SearchResult
        The best algorithm and the Pareto front, all proved. After Ctrl-C, the best so far.

    Raises
    ------
    InputError
        If the problem is not linear, bilinear or quadratic, a limit is below a known bound, or
        the checkpoint is of another search. `LimitError` if the problem is too large.
    BreakdownError
        If nothing within the limits was found. Its `best` is the proved program that came
        nearest, and its `bound` is the rank bound.

    References
    ----------
    M. Kauers and J. Moosbauer, "Flip graphs for matrix multiplication", Proc. ISSAC 2023,
    pp. 381-388.

    Y. Arai, Y. Ichikawa and K. Hukushima, "Adaptive flip graph algorithm for matrix
    multiplication", Proc. ISSAC 2024, pp. 292-298.

    A. V. Smirnov, "The bilinear complexity and practical algorithms for matrix multiplication",
    Comput. Math. Math. Phys. 53(12), pp. 1781-1795, 2013.

    Examples
    --------
    >>> import tapsmith as ts
    >>> found = ts.search("matmul 2 2 2", mults=7, trials=1, rng=1, workers=1)
    >>> found.counts.mults, found.program.total, ts.verify(found.program).proved
    (7, 15, True)
    """
    began = time.monotonic()
    end = None if seconds is None else began + checks.positive("seconds", seconds)
    if trials is not None or seconds is None:
        trials = checks.integer("trials", DEFAULT_TRIALS if trials is None else trials, least=0)
    checks.progress(progress)
    files = _Files(_path("checkpoint", checkpoint), _path("out", out))
    commutative = checks.choice("commutative", commutative, (True, False))
    given = _options(mults, constants, minimise, rng)
    if max_depth is not None:
        given["max_depth"] = checks.integer("max_depth", max_depth, least=0, most=1 << 20)
    if max_error is not None:
        given["max_error"] = float(checks.positive("max_error", max_error))
    given = _problem(problem, over, commutative, signals=signals, coefficients=coefficients) | given
    with pool_of(executor, workers) as pool:
        with clock.allowing(end and max(end - time.monotonic(), _LEAST_OPENING)):
            state = _state(given, over, files.checkpoint)
        interrupted = False
        with files.keeping(state):
            try:
                with closing(results(pool, state.task, state.trials, trials, end)) as run:
                    for arrived in run:
                        if arrived is not None:
                            state.record(*arrived)
                            files.update(state)
                        if progress and trials is not None:
                            progress(state.trials, trials)
                        elif progress and end:
                            progress(min(time.monotonic(), end) - began, end - began)
            except KeyboardInterrupt:
                interrupted = True
    if not state.front.entries:
        if interrupted:
            raise KeyboardInterrupt from BudgetError.of(state)
        raise BudgetError.of(state)
    return SearchResult._of(state, interrupted)


class BudgetError(BreakdownError):
    """No algorithm within the budget was found; `best` came nearest, and `bound` is known."""

    best: Program | None
    bound: int

    @classmethod
    def of(cls, state: State) -> "BudgetError":
        task, nearest = state.task, state.front.nearest
        best = state.labelled(nearest[0]) if nearest else None
        limits = {name: getattr(task, name) for name in ("mults", "max_depth", "max_error")}
        asked = [f"{name}={value}" for name, value in limits.items() if value is not None]
        budget = f" with {' and '.join(asked)}" * bool(asked)
        budget += "" if task.constants else " without constants"
        known = []
        if best:
            has = [counted(task.goal(0).products(best), "product")]
            has += [f"a depth of {depth(best)}"] * (task.max_depth is not None)
            has += [f"an error bound of {state.front.error(best):.3g}"] if task.max_error else []
            known.append(f"the best found has {' and '.join(has)}")
        if (bound := task.bound).products or not best:
            whose = f" for any {bound.kind.rstrip(',')} ({bound.source})" * bool(bound.kind)
            known.append(f"the known lower bound is {bound.products}{whose}")
        error = cls(
            f"no algorithm for '{task.problem}'{budget} was found in "
            f"{counted(state.trials, 'trial')}: {', and '.join(known)}"
        )
        error.best, error.bound = best, bound.products
        return error


class _Files:
    """Keeps the checkpoint and the best program on disk up to date."""

    def __init__(self, checkpoint: Path | None, out: Path | None) -> None:
        if checkpoint and out and checkpoint.resolve() == out.resolve():
            raise InputError(f"out and checkpoint are both {out}: give two files")
        self.checkpoint, self._out = checkpoint, out
        self._written: Program | None = None

    @contextmanager
    def keeping(self, state: State) -> Iterator[None]:
        """Write first, so that a bad path costs no work, and last, whatever happens between."""
        self.update(state)
        try:
            yield
        finally:
            self.update(state, last=True)

    def update(self, state: State, *, last: bool = False) -> None:
        if self.checkpoint:
            state.save(self.checkpoint)
        if self._out and state.front.entries and state.front.best.program is not self._written:
            stream = self._out.is_fifo() or self._out.is_char_device()
            if last or not stream:  # what went down a pipe cannot be replaced
                write_file(self._out, state.labelled(state.front.best).to_text())
                self._written = state.front.best.program


def _path(name: str, value: Any) -> Path | None:
    if value is not None and not isinstance(value, str | os.PathLike):
        raise InputError(f"{name}={checks.brief(value)}: give a file name")
    return None if value is None else Path(value)


def _problem(source: Any, over: Any, commutative: bool, **inputs: Any) -> dict[str, Any]:
    """The fields of a task that say what the caller wants computed."""
    if source is None:
        given = [name for name, value in inputs.items() if value is not None]
        if names := given + ["commutative"] * commutative:
            raise InputError(f"{names[0]}= goes with a problem: give one, or leave it out")
        return {}
    found = stated(source, over, **inputs)
    return Task.stating(*(commuting(*found) if commutative else found))


def _options(mults: Any, constants: Any, minimise: Any, rng: Any) -> dict[str, Any]:
    """The other fields of a task that the caller gave."""
    given: dict[str, Any] = {}
    if minimise is not None:
        given["minimise"] = checks.choice("minimise", minimise, tuple(MEASURES))
    if mults is not None:
        given["mults"] = checks.integer("mults", mults, least=0)
    if constants is not None:
        given["constants"] = checks.choice("constants", constants, (True, False))
    if rng is not None:
        generator = checks.generator(rng)
        seed = rng if isinstance(rng, numbers.Integral) else generator.integers(_SEEDS)
        given["seed"] = checks.integer("rng", seed, least=0, most=1 << 256)
    return given


def _state(given: dict[str, Any], over: Any, checkpoint: Path | None) -> State:
    """The state in the checkpoint, if it is this search's, or else a new one."""
    if checkpoint and checkpoint.exists():
        state = State.load(checkpoint, float32_bound)
        own = state.task._asdict() | {"over": str(state.task.load()[0].over)}
        for name, value in (given | ({"over": str(Ring.parse(over))} if over else {})).items():
            if (stored := own[name]) != value:
                raise InputError(
                    f"the checkpoint {checkpoint} is of a search with {name}={checks.brief(stored)}"
                    f", not {checks.brief(value)}: leave that out to resume, or give another file"
                )
        return state
    if "problem" not in given:
        raise InputError("give a problem such as 'fir 5', an algorithm, or an existing checkpoint")
    seed = int(checks.generator(None).integers(_SEEDS))
    task = Task(given["problem"], None, True, seed, None)._replace(**given)
    task = task._replace(minimise=given.get("minimise", task.usual_measure))
    task = task.with_defaults()._replace(**given)
    task.check()
    return State.begin(task, float32_bound)
