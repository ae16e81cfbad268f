"""Reading, proving and transposing programs."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from derive import catalog as _catalog
from derive import checks
from derive.arithmetic.counting import Counts
from derive.atomic import PathLike
from derive.emit.documents import mimebundle
from derive.errors import InputError
from derive.program import transform
from derive.program import transpose as _transpose
from derive.program import verify as _verify
from derive.program.graph import Program
from derive.program.parse import parse, parse_any
from derive.program.problem import NAMED, Problem
from derive.program.prove import is_proved
from derive.program.rings import Ring
from derive.program.verify import Counterexample, Verification
from derive.proof import Proof
from numeric.measure import Measurement
from tapsmith._files.text import read_text

__all__ = [
    "Counterexample",
    "Counts",
    "Measurement",
    "Program",
    "Proof",
    "Verification",
    "catalog",
    "load_program",
    "parse_program",
    "transpose",
    "verify",
]

# Pictures are made from programs, so a program learns here how to show itself in Jupyter.
Program._repr_mimebundle_ = mimebundle  # type: ignore[attr-defined]


def parse_program(text: str) -> Program:
    """Read an algorithm from `.alg` text.

    Parameters
    ----------
    text : str
        A `problem` line, perhaps declarations and claims, and one assignment a line.

    Returns
    -------
    Program
        The operations as they are written. It is not proved here: see `verify`.

    Raises
    ------
    ParseError
        With the line, the column and the cause.
    LimitError
        If the text, or the number field of its constants, is past a stated limit.

    Warns
    -----
    TapsmithWarning
        If a custom problem's delays look like samples, and no `block` line says what they count.

    Examples
    --------
    >>> import tapsmith as ts
    >>> ts.parse_program("problem cyclic 1\\ny0 = x0 * h0")
    <Program cyclic 1: 1 mult, 0 adds, 0 shifts, 0 scalings; total 0>
    """
    if not isinstance(text, str):
        raise InputError(f"text={checks.brief(text)}: give .alg text, or use load_program")
    return parse(text)


def load_program(source: Program | PathLike) -> Program:
    """Read an algorithm from an `.alg` file or from the catalogue.

    Parameters
    ----------
    source : path, catalogue name or Program
        A file comes before a catalogue entry of the same name. `"-"` is standard input, and a
        program is given back as it is.

    Returns
    -------
    Program
        The operations as they are written. It is not proved here: see `verify`.

    Raises
    ------
    InputError
        If there is no such file or entry, or as `parse_program` does.

    Examples
    --------
    >>> import tapsmith as ts
    >>> ts.load_program("a10")
    <Program fir 5: 12 mults, 40 adds, 0 shifts, 0 scalings; total 71>
    """
    if isinstance(source, Program):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"program={checks.brief(source)}: give a Program, a file or a name; make_program "
            "takes functions and SymPy expressions"
        )
    name = os.fspath(source)
    if name in _catalog.names() and not os.path.isfile(name):
        return _catalog.load(name)
    if name != "-" and not os.path.exists(name):
        mend = "give .alg text to parse_program" if "\n" in name else "see 'tapsmith catalog'"
        raise InputError(f"{name[:200]!r} is neither a file nor in the catalogue: {mend}")
    return parse(read_text(name), source=_shown(name))


def load_problem(source: Any, over: str | None = None) -> tuple[Problem, Program | None]:
    """The problem of a line, text, file, catalogue name or program, perhaps in another ring.

    The second result is the algorithm that came with it, if there is one for that ring.
    """
    program: Program | None = None
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else ""
    if name == "-" or os.path.exists(name):
        problem, program = parse_any(read_text(name), source=_shown(name))
    elif "\n" in name:
        problem, program = parse_any(name)
    elif isinstance(source, str) and (" " in name.strip() or name in NAMED) and name[-4:] != ".alg":
        problem = Problem.parse(name)
    else:
        program = load_program(source)
        problem = program.definition
    if over is None or (ring := Ring.parse(over)) == problem.over:
        return problem, program
    problem = problem.within(ring)
    with suppress(InputError):
        if program is not None and is_proved(moved := transform.over(program, ring)):
            return problem, moved
    return problem, None


def _shown(name: str) -> str:
    return Path(name).name if name != "-" else "standard input"


def catalog() -> dict[str, Program]:
    """Give every algorithm that comes with tapsmith.

    Returns
    -------
    dict of str to Program
        By name. The first line of each `to_text()` describes it, and a comment gives its source.

    Examples
    --------
    >>> import tapsmith as ts
    >>> ts.catalog()["strassen"].counts.mults
    7
    """
    return {name: _catalog.load(name) for name in _catalog.names()}


def verify(program: Program | PathLike) -> Verification:
    """Prove an algorithm exactly, or refute it and look for the misprint.

    Every output is expanded in free symbols, in the problem's ring or in the number field of the
    constants, and compared with the definition or put into the claimed equations.

    Parameters
    ----------
    program : Program, path or catalogue name
        The algorithm.

    Returns
    -------
    Verification
        True if it is proved. Otherwise it holds the wrong outputs, a counterexample and, if a small
        change or exact constants make it right, that repair. It lists what the program
        divides by, even if there is no claim.

    Raises
    ------
    InputError
        If square roots leave the claim undecided, or a divisor is always zero.
    LimitError
        If the expansion would handle more than 6,000,000 terms, or quotients swell.

    Examples
    --------
    >>> import tapsmith as ts
    >>> ts.verify("a5").proved
    True
    >>> wrong = ts.parse_program(ts.load_program("a1").to_text().replace("- m2", "+ m2"))
    >>> verdict = ts.verify(wrong)
    >>> verdict.residuals, verdict.repair
    ({'y1': '2*x1*h1'}, "line 7 should read 'y1 = m1 - m0 - m2'")
    """
    return _verify.verify(load_program(program))


def transpose(program: Program | PathLike) -> Program:
    """Reverse an algorithm's signal path, which gives another with the same products.

    Parameters
    ----------
    program : Program, path or catalogue name
        An algorithm that is linear in its signals.

    Returns
    -------
    Program
        `polymul` and `winograd` trade places, as do `decimate` and `interpolate`; `matmul L M N`
        becomes `matmul L N M`, and the other problems stay. The additions grow by the number of
        outputs less that of inputs. A decimator that uses a sample before it is due has a `custom`
        transpose. A solve of `A y = x` becomes one with the transposed matrix; the transpose of
        other equations claims nothing.

    Raises
    ------
    InputError
        If the algorithm is not linear in its signals.

    References
    ----------
    Z.-J. Mou and P. Duhamel, "Short-length FIR filters and their use in fast non-recursive
    filtering", manuscript submitted to IEEE Transactions on ASSP, May 1989, appendix A.

    Examples
    --------
    >>> import tapsmith as ts
    >>> ts.transpose("a7")
    <Program polymul 3 2: 4 mults, 7 adds, 0 shifts, 0 scalings; total 11>
    """
    return _transpose.transpose(load_program(program))
