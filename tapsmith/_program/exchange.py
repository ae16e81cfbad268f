"""Importing and exporting bilinear schemes."""

import io
import os
import re
import zipfile
import zlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from derive import checks
from derive.arithmetic.algebraic import Algebraic, to_sympy
from derive.atomic import PathLike, write_files
from derive.errors import InputError, LimitError, warn
from derive.program import exchange, transform
from derive.program.exchange import Imported
from derive.program.graph import Program
from derive.program.parse import parse
from derive.program.problem import Problem
from derive.program.prove import is_proved
from derive.program.rings import Q, Ring
from derive.program.stages import Bilinear
from derive.program.verify import Verification, verify
from derive.program.write import write
from tapsmith._files.text import read_text
from tapsmith._program.api import load_problem, load_program

MAX_ARRAY_BYTES = 1 << 27


def import_program(*sources: Any, problem: Any = None, over: str | None = None) -> Program:
    """Read a bilinear scheme in another tool's format. It is not proved here: see `verify`.

    Parameters
    ----------
    *sources : paths or arrays
        PLinOpt's three files `NAME_L`, `NAME_R` and `NAME_P`, each `.sms` or `.slp`; or one `.json`
        file of FastMatrixMultiplication; or one `.npz` file of AlphaTensor or of `export_program`;
        or three arrays, as `to_arrays` gives them.
    problem : str, path or Program, optional
        A problem line, a file of claims, or a program whose problem is meant. By default it is
        the one that the file names, or the named problem of that shape that fits best.
    over : str, optional
        `"Q"`, `"Z"` or `"GF(p)"`. By default the ring of `problem`, or of the file, or Q.

    Returns
    -------
    Program
        The sums that an `.slp` or a reduced `.json` file shares are kept as they are. Those of
        plain matrices are shared greedily.

    Raises
    ------
    InputError
        If the shapes do not fit the problem, a file is damaged, or an array is pickled.

    References
    ----------
    J.-G. Dumas, B. Grenet, C. Pernet and A. Sedoglavic, PLinOpt. A. Perminov,
    FastMatrixMultiplication. A. Fawzi et al., "Discovering faster matrix multiplication algorithms
    with reinforcement learning", Nature 610, 2022.

    Examples
    --------
    >>> import tapsmith as ts
    >>> sums = [[1, 0], [1, 1], [0, 1]]
    >>> ts.import_program(sums, sums, [[1, 0, 0], [-1, 1, -1], [0, 0, 1]], over="Z")
    <Program polymul 2 2 over Z: 3 mults, 3 adds, 0 shifts, 0 scalings; total 4>
    """
    stated = None if problem is None else load_problem(problem)[0]
    if len(sources) == 1 and isinstance(sources[0], list | tuple):
        sources = tuple(sources[0])
    paths = [os.fspath(s) for s in sources if isinstance(s, str | os.PathLike)]
    if len(sources) == 3 and not paths:
        scheme = Imported(tuple(map(exchange.read_array, "uvw", sources)))
    elif len(sources) == len(paths) == 3:
        scheme = _three_files(paths)
    elif len(sources) == len(paths) == 1 and Path(paths[0]).suffix.lower() not in (".sms", ".slp"):
        binary = Path(paths[0]).suffix.lower() in (".npz", ".npy")
        name = Path(paths[0]).name
        scheme = (
            _archive(paths[0], stated) if binary else exchange.read_json(name, read_text(paths[0]))
        )
    else:
        raise InputError(
            f"{len(sources)} given: import three .sms or .slp files (NAME_L, NAME_R and NAME_P), "
            "one .json or .npz file, or three arrays"
        )
    ring = stated.over if stated is not None and stated.over != Q else scheme.over
    return exchange.build(
        scheme, stated or scheme.problem, ring if over is None else Ring.parse(over)
    )


def import_text(
    files: Sequence[str], problem: str | None, over: str | None
) -> tuple[Program, Verification, str]:
    """An imported scheme with the text to store, its verdict, and a ring in which it would hold."""
    program = import_program(*files, problem=problem, over=over)
    proved, hint = is_proved(program), ""
    names = ", ".join(" ".join(Path(file).name.split()) for file in files)
    comment = f"Imported from {names}. {'Proved' if proved else 'REFUTED'}."
    program = parse(write(program, comment=comment), quiet=True)
    for p in () if proved or program.signature.over.modulus else (2, 3):
        with suppress(InputError):
            if not hint and is_proved(transform.over(program, Ring(p))):
                hint = f"it holds modulo {p}: add --over 'GF({p})'"
    return program, verify(program), hint


def to_arrays(program: Program | PathLike, *, exact: bool = False) -> tuple[np.ndarray, ...]:
    """Give a bilinear algorithm as three arrays, with `y = w @ ((u @ x) * (v @ h))`.

    Parameters
    ----------
    program : Program, path or catalogue name
        An algorithm without delays.
    exact : bool
        Whether to give object arrays of SymPy numbers.

    Returns
    -------
    u, v, w : ndarray
        `u` and `v` have a row for each product, and `w` a column. Unless `exact`, an array of whole
        numbers is int64, and any other is correctly rounded to floats.

    Raises
    ------
    InputError
        If the algorithm has delays, or is not sums of signals times sums of coefficients.

    Examples
    --------
    >>> import tapsmith as ts
    >>> ts.to_arrays("complex-product")[2].tolist()
    [[1, 0, -1], [1, 1, 0]]
    """

    def converted(array: np.ndarray) -> np.ndarray:
        if exact:
            return np.frompyfunc(to_sympy, 1, 1)(array)
        if all(not isinstance(c, Algebraic) and c % 1 == 0 and abs(c) < 2**63 for c in array.flat):
            return array.astype(np.int64)
        try:
            return array.astype(complex if any(c.imag for c in array.flat) else float)
        except OverflowError:
            raise LimitError("a constant overflows double precision: give exact=True") from None

    loaded = load_program(program)
    return tuple(map(converted, Bilinear.of(loaded).arrays(loaded.signature)))


def export_program(program: Program | PathLike, path: PathLike) -> list[Path]:
    """Write a bilinear algorithm's three matrices for other tools.

    Parameters
    ----------
    program : Program, path or catalogue name
        An algorithm without delays.
    path : path
        `NAME.sms` writes PLinOpt's `NAME_L.sms`, `NAME_R.sms` and `NAME_P.sms`. `NAME.npz` writes
        the arrays `u`, `v` and `w` of `to_arrays`, and the texts `problem` and `over`.

    Returns
    -------
    list of Path
        The files that were written. Matrices do not record which sums were shared.

    Raises
    ------
    InputError
        If the algorithm has delays or is not bilinear, or `.sms` would need an irrational constant.

    Warns
    -----
    TapsmithWarning
        If a constant is rounded in an `.npz` file.

    Examples
    --------
    >>> import tempfile, tapsmith as ts
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ts.import_program(*ts.export_program("strassen", f"{folder}/s.sms")).problem
    'matmul 2 2 2'
    """
    loaded = load_program(program)
    if not isinstance(path, str | os.PathLike) or Path(path).suffix.lower() not in (".sms", ".npz"):
        raise InputError(f"path={checks.brief(path)}: give a name that ends in .sms or .npz")
    target = Path(path)
    contents: dict[Path, str | bytes] = {}
    if target.suffix.lower() == ".sms":
        for letter, text in exchange.write_sms(loaded).items():
            contents[target.with_stem(f"{target.stem}_{letter}")] = text
    else:
        u, v, w = to_arrays(loaded)
        pairs = zip((u, v, w), Bilinear.of(loaded).arrays(loaded.signature), strict=True)
        if any((array.astype(object) != exact).any() for array, exact in pairs):
            warn(f"{target.name} holds rounded constants: .alg and .sms files keep them exact")
        np.savez(buffer := io.BytesIO(), u=u, v=v, w=w, problem=loaded.problem, over=loaded.over)
        contents[target] = buffer.getvalue()
    write_files(contents)
    return list(contents)


def _three_files(paths: list[str]) -> Imported:
    letters = [Path(path).stem[-2:].upper() for path in paths]
    if sorted(letters) == ["_L", "_P", "_R"]:
        paths = [paths[letters.index(letter)] for letter in ("_L", "_R", "_P")]
    texts = [read_text(path) for path in paths]
    maps = []
    for path, text in zip(map(Path, paths), texts, strict=True):
        is_program = path.suffix.lower() == ".slp" or re.search("^[^#\n]*:=", text, re.M)
        maps.append((exchange.read_slp if is_program else exchange.read_sms)(path.name, text))
    return Imported(tuple(maps), *exchange.stated_in_sms(texts[0]))


def _archive(path: str, problem: Problem | None) -> Imported:
    name = Path(path).name
    try:
        with open(path, "rb") as file:
            if not zipfile.is_zipfile(file):
                file.seek(0)
                return exchange.read_alphatensor(name, _array(name, file), None)
            with zipfile.ZipFile(file) as archive:
                return _scheme_in(name, archive, problem)
    except (OSError, zipfile.BadZipFile, zlib.error, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or "the archive is damaged"
        raise InputError(f"cannot read {name}: {cause}") from None


def _scheme_in(name: str, archive: zipfile.ZipFile, problem: Problem | None) -> Imported:
    members = {member.removesuffix(".npy"): member for member in archive.namelist()}

    def load(key: str) -> np.ndarray:
        with archive.open(members[key]) as file:
            return _array(f"{key!r} in {name}", file)

    if {"u", "v", "w"} <= members.keys():
        line, ring = (str(load(key)) if key in members else "" for key in ("problem", "over"))
        maps = tuple(exchange.read_array(f"{key} of {name}", load(key)) for key in "uvw")
        named = Problem.parse(line) if line not in ("", "custom") else None
        return Imported(maps, named, Ring.parse(ring or "Q"))
    keys = [key for key in members if re.fullmatch("[0-9]+,[0-9]+,[0-9]+", key)]
    wanted = [key for key in keys if problem is None or key == ",".join(map(str, problem.sizes))]
    if len(wanted) != 1 and len(keys) != 1:
        mend = (
            "choose one with the problem 'matmul L M N'"
            if keys
            else "it needs u, v and w, or l,m,n"
        )
        raise InputError(f"{name} holds {checks.brief(list(members))}: {mend}")
    key = (wanted or keys)[0]
    stated = Problem.parse(f"matmul {key.replace(',', ' ')}")
    return exchange.read_alphatensor(f"{key!r} in {name}", load(key), stated)


def _array(name: str, file: Any) -> np.ndarray:
    """One `.npy` stream. Its header is read first, so nothing pickled or huge is loaded."""
    formats = np.lib.format
    try:
        first = formats.read_magic(file)[0] == 1
        shape, _, dtype = (
            formats.read_array_header_1_0 if first else formats.read_array_header_2_0
        )(file)
        if not dtype.hasobject and np.prod(shape, dtype=float) * dtype.itemsize <= MAX_ARRAY_BYTES:
            file.seek(0)
            return formats.read_array(file, allow_pickle=False)
    except (ValueError, EOFError, SyntaxError, TokenError):
        raise InputError(f"{name} is damaged, or no NumPy array") from None
    if dtype.hasobject:
        raise InputError(
            f"{name} is a pickled array, which could run code and is never loaded: save its "
            "three parts as the plain arrays u, v and w"
        )
    raise LimitError(f"{name} is past the limit of {MAX_ARRAY_BYTES} bytes: give a smaller scheme")
