"""Importing and exporting bilinear schemes."""

import io
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from derive import checks
from derive.arithmetic.algebraic import Algebraic, to_sympy
from derive.atomic import PathLike, write_files
from derive.emit.files import write_derived
from derive.errors import InputError, LimitError, warn
from derive.exchange import matmul, nist, plinopt
from derive.exchange.identify import Identified, identified
from derive.exchange.parts import Imported, read_array
from derive.program.graph import Program
from derive.program.parse import parse
from derive.program.problem import Problem
from derive.program.prove import is_proved
from derive.program.rings import Ring
from derive.program.signature import Signature
from derive.program.stages import Bilinear
from derive.program.tensor import direct_form
from derive.program.verify import Verification, verify
from derive.program.write import write
from tapsmith._files.text import read_text
from tapsmith._program.api import load_program
from tapsmith._program.problems import matrix_problem, stated

MAX_ARRAY_BYTES = 1 << 27

_READABLE = (
    "PLinOpt's three .sms or .slp files (NAME_L, NAME_R and NAME_P), three arrays, or one file: "
    ".json, .exp, .m, .npz, Benson and Ballard's columns, or a circuit or a matrix of NIST's"
)
_READERS = {".json": matmul.read_json, ".exp": matmul.read_exp, ".m": matmul.read_m}
_MARKS = {
    r'\A\s*\{\s*"': matmul.read_json,
    r"\A\s*\{\s*\{": matmul.read_m,
    r"^\s*begin\s+SLP": nist.read_circuit,
    r"\A\s*+[^\n=a]*+a[1-9][1-9]\b[^\n=c]*+c[1-9][1-9]\b": matmul.read_exp,
}
# Each format: how its files' names end, and what writes its text or its three texts.
_WRITERS: dict[str, tuple[str, Callable[[Program], Any]]] = {
    "sms": (".sms", plinopt.write_sms),
    "slp": (".slp", plinopt.write_slp),
    "reduced": ("_reduced.json", partial(matmul.write_json, reduced=True)),
    "json": (".json", matmul.write_json),
    "exp": (".exp", matmul.write_exp),
    "m": (".m", matmul.write_m),
    "nist": (".circ.txt", nist.write_circuit),
    "columns": (".txt", matmul.write_columns),
    "npz": (".npz", lambda program: _arrays_file(program)),
}


def import_program(*sources: Any, problem: Any = None, over: str | None = None) -> Program:
    """Read a bilinear scheme in another tool's format. It is not proved here: see `verify`.

    Parameters
    ----------
    *sources : paths or arrays
        PLinOpt's three files `NAME_L`, `NAME_R` and `NAME_P`, each `.sms` or `.slp`; one file of
        FastMatrixMultiplication (`.json`), Kauers (`.exp`, `.m`), Benson and Ballard, NIST (a
        circuit or a matrix), AlphaTensor or `export_program` (`.npz`); or three arrays, as
        `to_arrays` gives them.
    problem : str, path or Program, optional
        A problem line, a file of claims, a matrix, or a program whose problem is meant. By default
        it is the one that the file names, or else the named problem or the product modulo a
        polynomial that the scheme computes.
    over : str, optional
        `"Q"`, `"Z"` or `"GF(p)"`. By default the ring of `problem`, or of the file, or else the
        first of Q, GF(2), GF(3), GF(5) and GF(7) in which the scheme solves a problem.

    Returns
    -------
    Program
        The sums that an `.slp` or a reduced `.json` file shares are kept as they are. Those of
        plain matrices are shared greedily.

    Raises
    ------
    InputError
        If the problem cannot be told or does not fit, a file is damaged, or an array is pickled.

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
    return _imported(sources, problem, over).program


def import_text(
    files: Sequence[str], problem: str | None, over: str | None
) -> tuple[Program, Verification, str]:
    """An imported scheme with the text to store, its verdict, and a note on its problem."""
    program, note = _imported(files, problem, over)
    names = ", ".join(" ".join(Path(file).name.split()) for file in files)
    names = names.encode(errors="replace").decode()  # a file's name may be any bytes
    comment = f"Imported from {names}. {'Proved' if is_proved(program) else 'REFUTED'}.\n{note}"
    program = parse(write(program, comment=comment), quiet=True)
    return program, verify(program), note


def _imported(sources: Sequence[Any], problem: Any, over: str | None) -> Identified:
    claim = None if problem is None else stated(problem)[0]
    if len(sources) == 1 and isinstance(sources[0], list | tuple):
        sources = tuple(sources[0])
    paths = [Path(s) for s in sources if isinstance(s, str | os.PathLike)]
    if len(sources) == 3 and not paths:
        found = Imported.of_parts(list(map(read_array, "uvw", sources)))
    elif len(sources) == len(paths) == 3:
        found = plinopt.read([(path.name, read_text(path)) for path in paths])
    elif len(sources) == len(paths) == 1:
        binary = paths[0].suffix.lower() in (".npz", ".npy")
        found = _archive(str(paths[0]), claim) if binary else _one_text(paths[0])
    else:
        raise InputError(f"{len(sources)} given: import {_READABLE}")
    return identified(found, claim, None if over is None else Ring.parse(over))


def _one_text(path: Path) -> Imported:
    """A text in whichever format it shows, or else in the one that its name ends in."""
    text = read_text(path)
    if bits := nist.read_matrix(path.name, text):
        problem = matrix_problem(bits, "GF(2)")
        return Imported(problem.shape, partial(_direct, problem), problem, problem.over)
    code = re.sub(r"#.*", "", text)
    for mark, read in _MARKS.items():
        if re.search(mark, code, re.M):
            return read(path.name, text)
    if len(re.findall(r"^[ \t]*#.*\n\s*[-+0-9]", text, re.M)) >= 2 and path.suffix != ".sms":
        return matmul.read_columns(path.name, text)
    if path.suffix.lower() in _READERS:
        return _READERS[path.suffix.lower()](path.name, text)
    raise InputError(f"{path.name} alone is in no known format: import {_READABLE}")


def _direct(problem: Problem, ports: Signature) -> Program:
    if ports.shape != problem.shape:
        raise InputError(f"the matrix has shape {problem.shape[::-2]}, which '{ports}' has not")
    return replace(direct_form(problem.within(ports.over)), signature=ports)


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


def export_program(
    program: Program | PathLike, path: PathLike, *, format: str | None = None
) -> list[Path]:
    """Write an algorithm for other tools, and for the keepers of the tables of records.

    Parameters
    ----------
    program : Program, path or catalogue name
        A bilinear algorithm without delays or, for NIST's format, any over GF(2).
    path : path
        Its end chooses the format. PLinOpt's `NAME.sms` and `NAME.slp` write three files, such as
        `NAME_L.sms`, `NAME_R.sms` and `NAME_P.sms`. `NAME.npz` holds the arrays `u`, `v` and `w` of
        `to_arrays`, and the texts `problem` and `over`.
    format : {"sms", "slp", "json", "reduced", "exp", "m", "columns", "nist", "npz"}, optional
        By default the name's end says: `_reduced.json` is "reduced", `.txt` is Benson and Ballard's
        "columns", and `.circ.txt` is "nist".

    Returns
    -------
    list of Path
        The files that were written. Only "slp", "reduced" and "nist" record the shared sums.

    Raises
    ------
    InputError
        If the format cannot hold the algorithm: its delays, its problem or its constants.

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
    name = os.fspath(path).lower() if isinstance(path, str | os.PathLike) else ""
    fitting = [key for key, (end, _) in _WRITERS.items() if name.endswith(end)]
    if not name or not (fitting or format):
        ends = ", ".join(end for end, _ in _WRITERS.values())
        raise InputError(f"path={checks.brief(path)}: give a name that ends in one of {ends}")
    chosen = fitting[0] if format is None else checks.choice("format", format, tuple(_WRITERS))
    written, target = _WRITERS[chosen][1](loaded), Path(path)
    if isinstance(written, dict):
        files = {target.with_stem(target.stem + end): text for end, text in written.items()}
        return write_derived(files)
    write_files({target: written})
    return [target]


def _arrays_file(program: Program) -> bytes:
    u, v, w = to_arrays(program)
    pairs = zip((u, v, w), Bilinear.of(program).arrays(program.signature), strict=True)
    if any((array.astype(object) != exact).any() for array, exact in pairs):
        warn("the .npz file holds rounded constants: .alg and .sms files keep them exact")
    np.savez(buffer := io.BytesIO(), u=u, v=v, w=w, problem=program.problem, over=program.over)
    return buffer.getvalue()


def _archive(path: str, problem: Problem | None) -> Imported:
    name = Path(path).name
    try:
        with open(path, "rb") as file:
            if not zipfile.is_zipfile(file):
                file.seek(0)
                return matmul.read_alphatensor(name, _array(name, file), None)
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
        maps = tuple(read_array(f"{key} of {name}", load(key)) for key in "uvw")
        named = Problem.parse(line) if line not in ("", "custom") else None
        return Imported.of_parts(maps, named, Ring.parse(ring) if ring else None)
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
    sized = Problem.parse(f"matmul {key.replace(',', ' ')}")
    return matmul.read_alphatensor(f"{key!r} in {name}", load(key), sized)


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
