"""The commands on one program: verify, show, catalog, transpose and emit."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from derive.wording import counted
from tapsmith._cli import output

if TYPE_CHECKING:
    from derive.program.graph import Program
    from derive.program.verify import Verification

_COUNTS = ("mults", "adds", "shifts", "scalings", "delays", "precomputed")
_ABOUT = ("description", "source")
_DTYPES = [
    *("float32", "float64", "complex64", "complex128"),
    *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)),
]
_ENDINGS = {
    ".py": "numpy",
    ".v": "verilog",
    ".fpcore": "fpcore",
    ".tex": "latex",
    ".dot": "dot",
    ".gv": "dot",
    ".svg": "svg",
}

out_option = click.option(
    "--out", type=click.Path(path_type=Path), help="Write to this file, not to standard output."
)


def facts(program: "Program") -> dict[str, Any]:
    """A program's problem and counts, as JSON holds them."""
    counts = {name: getattr(program.counts, name) for name in _COUNTS}
    return {"problem": program.problem, "over": program.over} | counts | {"total": program.total}


def deliver(program: "Program | str", text: str, out: Path | None, as_json: bool) -> None:
    """Print or write a text that was made from a program, or from a problem with loops."""
    from derive.atomic import write_file

    if out is not None:
        write_file(out, text)
    if as_json:
        about = {"problem": program} if isinstance(program, str) else facts(program)
        output.print_json(about | {"text": text})
    elif out is None:
        click.echo(text, nl=not text.endswith("\n"))
    else:
        click.echo(f"wrote {out}", err=True)


def deliver_derived(program: "Program", how: str, out: Path | None, as_json: bool) -> int:
    """Deliver a derived program as `.alg` text, under its verdict and counts."""
    from derive.emit.names import counts_line
    from derive.program.prove import is_proved
    from derive.program.write import write

    proved = program.claim is None or is_proved(program)
    verdict = "It claims nothing" if program.claim is None else "Proved" if proved else "REFUTED"
    counts = f"{counts_line(program)}; total {program.total}"
    comment = f"{how} {verdict}.\n{counts}."
    deliver(program, write(program, comment=comment), out, as_json)
    return int(not proved)


def refuted(program: "Program", as_json: bool) -> bool:
    """Whether the program is wrong, which is then said."""
    from derive.program.prove import is_refuted

    if not is_refuted(program):
        return False
    click.echo(f"refuted: {program.problem}; 'tapsmith verify' says where", err=as_json)
    if as_json:
        output.print_json({"problem": program.problem, "proved": False})
    return True


@click.command()
@click.argument("alg")
@output.json_option
def verify(alg: str, as_json: bool) -> int:
    """Prove or refute an algorithm, and count it.

    ALG is an .alg file or a catalogue name.
    """
    from tapsmith._program import api

    program = api.load_program(alg)
    return report(program, api.verify(program), as_json)


def report(program: "Program", verdict: "Verification", as_json: bool) -> int:
    """Print a verdict, and give the exit code."""
    from derive.emit.names import counts_line

    code = int(verdict.claimed and not verdict.proved)
    domain = {name: [*map(str, getattr(verdict, name))] for name in ("denominators", "radicands")}
    example = verdict.counterexample
    if as_json:
        refutation = {"residuals": verdict.residuals, "counterexample": example}
        mend = {"repair": verdict.repair, "rounding_only": verdict.rounding_only}
        opening = {"proved": verdict.proved, "claimed": verdict.claimed}
        output.print_json(opening | facts(program) | refutation | mend | domain)
        return code
    click.echo(_sentence(program, verdict))
    click.echo(f"{counts_line(program)}; total {program.total}; over {program.over}")
    for name, residual in verdict.residuals.items():
        click.echo(f"{name} is off by {residual}")
    if example is not None and not verdict.rounding_only:
        given = "".join(f"{name} = {value}, " for name, value in example.inputs.items())
        click.echo(
            f"counterexample: with {given}all {'other ' * bool(given)}inputs 0, {example.output} "
            f"is {example.computed} and should be {example.expected}"
        )
    if verdict.repair:
        click.echo(f"repair (proved): {verdict.repair}")
    elif verdict.rounding_only:
        click.echo("write the exact constants, such as 1/3, sqrt(2)/2 or cos(pi/8), to prove it")
    for name, rule in ("denominators", "must not be 0"), ("radicands", "must not be negative"):
        for text in domain[name]:
            click.echo(f"{rule}: {text if len(text) < 200 else text[:196] + ' ...'}")
    return code


def _sentence(program: "Program", verdict: "Verification") -> str:
    from derive.program.prove import definition, is_expanded

    if not verdict.claimed:
        return f"nothing is claimed: this is {program.signature.words}."
    problem, c = program.definition, program.counts
    if not is_expanded(program):
        if not verdict.proved:
            return f"refuted: this algorithm is not {problem.words} as claimed."
        return f"proved: this algorithm is {problem.words} as claimed, wherever it is defined."
    opening = f"{problem.title} is {problem.words}, and this algorithm"
    if verdict.rounding_only:
        return f"refuted: {opening} misses it only by the rounding of constants."
    if not verdict.proved:
        wrong = counted(len(verdict.residuals), "output")
        return f"refuted: {opening} gets {wrong} of {problem.shape[2]} wrong."
    if not c.mults:
        cost = (
            f"{counted(c.adds, 'addition')} and {counted(c.shifts + c.scalings, 'constant factor')}"
        )
        return f"proved: {opening} computes it with {cost}."
    terms = len({term for output in definition(problem) for term in output if len(term) > 1})
    cost = counted(c.mults, "multiplication")
    return f"proved: {opening} computes it with {cost}, where the definition has {terms}."


@click.command()
@click.argument("alg")
@output.json_option
def show(alg: str, as_json: bool) -> None:
    """Print an algorithm's .alg text, under a comment that says what it is."""
    from tapsmith._program import api

    program = api.load_program(alg)
    text = program.to_text()
    if not (as_json or text.startswith("#")):
        text = f"# An algorithm for {program.signature.words}.\n{text}"
    deliver(program, text, None, as_json)


@click.command()
@output.json_option
def catalog(as_json: bool) -> None:
    """List the algorithms that come with tapsmith, with what each does and where it is from."""
    from derive.catalog import about
    from tapsmith._program import api

    entries = [
        {"name": name} | facts(program) | dict(zip(_ABOUT, about(name), strict=True))
        for name, program in api.catalog().items()
    ]
    if as_json:
        output.print_json(entries)
        return
    cited: dict[str, str] = {}
    for entry in entries:
        mark, searched = f"[{len(cited) + 1}]", entry["source"].startswith("tapsmith search")
        entry["source"] = "search" if searched else cited.setdefault(entry["source"], mark)
    click.echo(
        f"{len(entries)} proved algorithms come with tapsmith; any command that takes an .alg file "
        "takes one of these names."
    )
    columns = ["name", "problem", "over", *_COUNTS[:4], "total", *_ABOUT[::-1]]
    output.print_table(columns, ([entry[column] for column in columns] for entry in entries))
    click.echo(
        "\nmults multiply a signal by a coefficient, shifts by a power of two, and scalings by "
        "another constant.\ntotal is every addition, shift and scaling, those on the coefficients "
        "too.\nsearch: found by tapsmith; 'tapsmith show NAME' gives the command and its seed."
    )
    for source, mark in cited.items():
        click.echo(f"{mark} {source}")


@click.command()
@click.argument("alg")
@out_option
@output.json_option
def transpose(alg: str, out: Path | None, as_json: bool) -> int:
    """Reverse an algorithm's signal path, and prove the result."""
    from tapsmith._program import api

    return deliver_derived(api.transpose(alg), "A transposed algorithm.", out, as_json)


@click.command()
@click.argument("alg")
@click.option(
    "--to",
    "language",
    type=click.Choice(["c", "header", "numpy", "verilog", "fpcore", "latex", "dot", "svg"]),
    help="The language; by default that of --out's ending, or C.",
)
@click.option("--name", default="kernel", show_default=True, help="The stem of names in code.")
@click.option(
    "--dtype",
    type=click.Choice(_DTYPES),
    default="float64",
    help="The type of emitted C; integer types wrap [default: float64, or the ring's own].",
)
@click.option("--header", is_flag=True, help="Write a header too, beside the C file of --out.")
@out_option
@output.json_option
def emit(
    alg: str,
    language: Any,
    name: str,
    dtype: str,
    header: bool,
    out: Path | None,
    as_json: bool,
) -> int:
    """Write an algorithm as C, NumPy, Verilog, FPCore, LaTeX, DOT or SVG.

    ALG is an .alg file or a catalogue name. A problem line such as 'dft 64', a Padé recursion such
    as levinson, and vandermonde give C with loops. A refuted algorithm is written too, with a
    warning and exit code 1.
    """
    from derive.emit.files import write_derived
    from derive.emit.names import unhidden
    from derive.errors import InputError, warn
    from derive.program.prove import is_refuted
    from tapsmith._program import api
    from tapsmith._program.emit import emit, has_loops

    language = language or _ENDINGS.get(out.suffix.lower() if out else "", "c")
    if header and (language != "c" or out is None or out.suffix == ".h"):
        raise InputError("--header goes with --out FILE.c; --to header gives the header alone")
    program = None if has_loops(alg) else api.load_program(alg)
    wrong = program is not None and is_refuted(program)
    text = emit(program or alg, language, name=name, dtype=dtype)
    if language == "header" and out is not None:
        text = unhidden(text, out.stem)
    if header and out is not None:
        declared = unhidden(emit(program or alg, "header", name=name, dtype=dtype), out.stem)
        [path] = write_derived({out.with_suffix(".h"): declared}, inputs=[alg])
        click.echo(f"wrote {path}", err=True)
    deliver(program or alg, text, out, as_json)
    if wrong:
        warn(f"{alg} is refuted: 'tapsmith verify' says where")
    return int(wrong)
