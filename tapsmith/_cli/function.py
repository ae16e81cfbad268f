"""The `function` command: prove, count or measure a function in a Python file."""

import contextlib
import functools
import importlib
import re
import runpy
import sys
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click

from derive.errors import InputError, TapsmithError
from tapsmith._cli import output

_LIBRARIES = {"np": "numpy", "numpy": "numpy", "scipy": "scipy", "mpmath": "mpmath", "math": "math"}


@click.command()
@click.argument("target", metavar="FILE.py:FUNCTION")
@click.option(
    "--prove",
    metavar="REFERENCE",
    help="Prove it equal to another function: FILE.py:NAME, a NAME in the same file, or a "
    "library's, as np.fft.fft.",
)
@click.option("--count", metavar="SIZES", help="Count its operations at these n: 2,4,8 or 1..10.")
@click.option(
    "--measure",
    metavar="VALUES",
    multiple=True,
    help="Measure its rounding error. Once for each argument: 1e7, or 0.1,0.2, or a .npy file.",
)
@click.option(
    "--shape",
    multiple=True,
    help="Once for each argument: 8, or 3,3, or '()' for a number. For --count, in n, as n+1.",
)
@click.option("--size", type=int, help="The n of the shapes, for --prove.")
@click.option("--complex", "is_complex", is_flag=True, help="The arguments are complex.")
@click.option(
    "--real-products",
    type=click.IntRange(3, 4),
    default=4,
    show_default=True,
    help="Those that --count gives a complex product.",
)
@click.option("--claim", multiple=True, help="A count to test, as 'ops=4*n*log2(n)+O(n)'.")
@click.option("--reference", help="The definition that --measure compares with, named as above.")
@output.json_option
def function(
    target: str,
    prove: str | None,
    count: str | None,
    measure: tuple[str, ...],
    shape: tuple[str, ...],
    size: int | None,
    is_complex: bool,
    real_products: int,
    claim: tuple[str, ...],
    reference: str | None,
    as_json: bool,
) -> int:
    """Prove, count or measure a plain NumPy function of your own.

    The file is run, as an import would run it. A refutation, or a claim that fails, makes the exit
    code 1.
    """
    import tapsmith as ts

    if not (prove or count or measure):
        raise InputError("say what to do: give --prove, --count or --measure")
    if prove and not (shape or size):
        raise InputError("--prove needs the arguments' shapes: give --shape 8, once for each")
    for flag, needs, is_idle in (
        ("--claim", "--count", claim and not count),
        ("--reference", "--measure", reference and not measure),
    ):
        if is_idle:
            raise InputError(f"{flag} belongs to {needs}: give that too")
    found: dict[str, Any] = {}
    with _users_code():
        load = functools.partial(_load, functools.cache(_run), target.rpartition(":")[0])
        own = load(target if ":" in target else f"{target}:")
        if prove:
            shapes = _shapes(shape or ("n",), size)
            found["proof"] = ts.prove_equal(own, load(prove), shapes, complex_data=is_complex)
        if count:
            found["counts"] = ts.count_operations(
                own,
                _sizes(count),
                shapes=functools.partial(_shapes, shape) if shape else None,
                claims=dict(map(_claim, claim)),
                complex_data=is_complex,
                real_products=real_products,
            )
        if measure:
            inputs, definition = map(_values, measure), load(reference) if reference else None
            found["measurement"] = ts.measure_function(own, *inputs, reference=definition)
    if as_json:
        output.print_json(found)
    for result in () if as_json else found.values():
        click.echo("\n".join(_lines(result)))
    claims = found["counts"].claims.values() if count else ()
    return int(not (found.get("proof", True) and all(claims)))


def _lines(result: Any) -> Iterator[str]:
    if not hasattr(result, "status"):
        yield from (f"{name}: {text.strip(chr(39))}" for name, text in result._shown())
        return
    yield f"{result.status}: {result.detail}"
    for name, text in result._shown():
        if name in ("denominators", "counterexample"):
            yield f"{name}: {text}"


@contextlib.contextmanager
def _users_code() -> Iterator[None]:
    """Its errors become one line, and what it prints stays off standard output."""
    path = list(sys.path)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    except (TapsmithError, OSError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        from derive.function.source import at, site

        frames = list(traceback.walk_tb(error.__traceback__))[::-1]
        own = [pair for pair in frames if pair[0].f_globals.get("__name__") == "tapsmith_script"]
        raise InputError(f"{type(error).__name__} ({error}){at(site(own)[0])}") from None
    finally:
        sys.path[:] = path


def _run(file: str) -> dict[str, Any]:
    if not Path(file).is_file():
        raise InputError(f"{file} is not a file: write FILE.py:FUNCTION")
    sys.path.append(str(Path(file).resolve().parent))  # for the modules beside it
    return runpy.run_path(file, run_name="tapsmith_script")


def _load(run: Callable[[str], dict[str, Any]], home: str, spelling: str) -> Any:
    file, colon, name = spelling.rpartition(":")
    first, *rest = name.split(".")
    if not colon and first in _LIBRARIES and rest:
        found: Any = importlib.import_module(_LIBRARIES[first])
    else:
        names = run(file or home)
        if first not in names:
            own = (k for k, v in names.items() if getattr(v, "__module__", "") == "tapsmith_script")
            raise InputError(
                f"{file or home} has no function {first!r}: write FILE.py:FUNCTION, with one of "
                f"{', '.join(own) or 'its own'}"
            )
        found = names[first]
    try:
        return functools.reduce(getattr, rest, found)
    except AttributeError:
        raise InputError(f"there is no function {spelling}") from None


def _shapes(texts: tuple[str, ...], n: int | None) -> list[tuple[int, ...]]:
    from derive.arithmetic.claims import claimed

    def length(text: str) -> Any:
        try:
            value = claimed(text, {} if n is None else {"n": n})
        except InputError:
            raise InputError(
                f"--shape holds {text!r}: give whole numbers, as 3,3; n needs --count or --size"
            ) from None
        return int(value) if value.is_Integer else value

    parts = (re.split("[,x]", re.sub(r"^\((.*)\)$", r"\1", text.strip())) for text in texts)
    return [tuple(length(part) for part in own if part.strip()) for own in parts]


def _sizes(text: str) -> Any:
    try:
        first, dots, last = text.partition("..")
        return range(int(first), int(last) + 1) if dots else list(map(int, text.split(",")))
    except ValueError:
        raise InputError(f"--count {text}: give sizes, as 2,4,8,16 or 1..10") from None


def _claim(text: str) -> tuple[str, str]:
    kind, equals, formula = text.partition("=")
    if not equals:
        raise InputError(f"--claim {text}: write the kind of count too, as 'mults=n^2'")
    return kind.replace(" ", ""), formula.strip()


def _values(text: str) -> Any:
    import numpy as np

    try:
        if text.endswith(".npy"):
            return np.load(text, allow_pickle=False)
        if re.fullmatch(r"[-+]?[0-9]+", text):
            return int(text)
        values = [complex(v) if "j" in v else float(v) for v in text.split(",") if v.strip()]
        return values if "," in text else values[0]
    except (ValueError, IndexError, EOFError):
        raise InputError(
            f"--measure {text}: give a number, several with commas, or a .npy file"
        ) from None
