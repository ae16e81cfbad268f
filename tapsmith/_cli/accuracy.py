"""The commands `accuracy` and `winograd`."""

import math
from pathlib import Path
from typing import Any

import click

from derive.errors import InputError
from derive.wording import counted, rounded_up
from tapsmith._cli import output
from tapsmith._cli.program import refuted

_AXES = (0, "rows"), (1, "columns")
_seed_option = click.option("--seed", type=int, default=0, show_default=True, help="Of the inputs.")


_FORMATS = "bfloat16", "float16", "float32", "float64"


@click.command()
@click.argument("alg")
@click.option(
    "--range",
    "ranges",
    nargs=2,
    multiple=True,
    metavar="LOW HIGH",
    help="Of an argument; give it once for each, in order. An end may be a list, as 0,2,4.",
)
@click.option("--x-max", type=float, default=1.0, show_default=True, help="The largest input.")
@click.option("--h-max", type=float, default=1.0, show_default=True, help="The largest tap.")
@click.option("--dtype", type=click.Choice(_FORMATS), help="One format; by default all.")
@click.option("--no-fma", is_flag=True, help="Take it that no product is fused into a sum.")
@click.option("--rounded-inputs", is_flag=True, help="The inputs are reals, and are rounded too.")
@click.option("--seconds", type=float, help="How long to tighten the bounds and to search.")
@click.option(
    "--fpcore", "name", metavar="NAME", help="The form to read; by default each is listed."
)
@click.option("--trials", type=int, help="How many random inputs; by default up to 1000.")
@_seed_option
@click.option("--plot", type=click.Path(path_type=Path), help="Draw the errors into this file.")
@output.json_option
def accuracy(
    alg: str,
    ranges: tuple[tuple[str, str], ...],
    no_fma: bool,
    name: str | None,
    seed: int,
    plot: Path | None,
    as_json: bool,
    **options: Any,
) -> int:
    """Bound an algorithm's rounding errors, and find its worst input.

    ALG is an .alg file, a catalogue name, or a .fpcore file of straight-line FPCore, whose own
    precision and ranges are then the default.
    """
    from tapsmith import _plots
    from tapsmith._accuracy import api
    from tapsmith._program.api import load_program

    if plot is not None:
        _plots.check_picture_path(plot)
    options |= {"fma": not no_fma, "rng": seed}
    options["ranges"] = [[*map(_ends, pair)] for pair in ranges] or None
    source: Any
    if api.is_fpcore(alg):
        document = api.read_fpcore(alg)
        if name is None and plot is None and len(document.forms) > 1:
            return _survey(document, options, as_json)
        source = document.core(name)
        program, options["dtype"] = source.program, options["dtype"] or source.dtype
    else:
        source = program = load_program(alg)
        options["name"] = name
        if refuted(program, as_json):
            return 1
    found = api.accuracy(source, **options)
    lead = options["dtype"] or "float32"
    if plot is not None:
        both = _plots.panels(None, 2, 1, size=(7.0, 8.0))
        _plots.save([found.plot(both[0]), getattr(found, lead).plot(both[1])], plot)
    if as_json:
        output.print_json(found)
    else:
        where = f"|x| <= {options['x_max']:g} and |h| <= {options['h_max']:g}"
        is_stated = ranges or (source is not program and api.is_stated(source))
        _show(found, name or alg, lead, "the stated ranges" if is_stated else where)
        _show_worst(getattr(found, lead), lead, [g.name for g in program.signature.arguments])
    return _is_exceeded(found)


def _show(found: Any, title: str, lead: str, where: str) -> None:
    first, rows = getattr(found, lead), found._formats()
    click.echo(
        f"In {lead} the outputs of {title} are typically off by {first.measured_rms:.1e}, and "
        + (
            "no bound was found."
            if first.may_overflow
            else f"never by more than {rounded_up(first.bound, 2):.1e}."
        )
    )
    output.print_table(
        ["precision", *_COLUMNS, "largest measured", "predicted RMS", "measured RMS"],
        (
            [name, *_cells(e), *map(_short, (e.measured_max, e.predicted_rms, e.measured_rms))]
            for name, e in rows.items()
        ),
        title=f"{found.problem}: absolute errors for {where}, "
        f"in {counted(found.trials, 'trial')} against mpmath",
    )
    for name, errors in rows.items():
        if hazard := errors.hazard:
            verdict = " may overflow" if hazard.kind == "overflow" else " has no bound"
            click.echo(f"{name}{verdict * errors.may_overflow}: {hazard}")
    click.echo(f"\nfloating-point noise gain: {found.noise_gain:.3g} predicted")
    click.echo(
        f"noise gain of rounded products: {found.quantization_gain:.3g} predicted, "
        f"{found.measured_quantization_gain:.3g} measured"
    )


def _show_worst(errors: Any, lead: str, names: list[str]) -> None:
    inputs = {f"the worst input found in {lead}": errors.worst_input}
    if errors.hazard:
        inputs["the input closest to that hazard"] = errors.hazard.input
    for title, arguments in inputs.items():
        if arguments:
            click.echo(f"\n{title}:")
            for name, value in zip(names, map(output.plain, arguments), strict=True):
                text = str(value)
                click.echo(
                    f"  {name} = {text if len(text) < 400 else text[:380] + '... (see --json)'}"
                )
    if errors.shares:
        click.echo(f"\neach line's share of its error:\n{errors.shares!r}")


def _survey(document: Any, options: dict[str, Any], as_json: bool) -> int:
    """Every FPCore of a file, a row each, and then those that are refused."""
    from tapsmith._accuracy import api

    found, refusals = {}, {}
    for name in document.forms:
        try:
            core = document.core(name)
            found[name] = api.accuracy(core, **options | {"dtype": options["dtype"] or core.dtype})
        except InputError as error:
            refusals[name] = str(error)
    if not found:
        raise InputError(f"no FPCore could be studied; the first: {next(iter(refusals.values()))}")
    if as_json:
        output.print_json({"studied": found, "refused": refusals})
    else:
        rows = [(name, *row) for name, own in found.items() for row in own._formats().items()]
        output.print_table(
            ["name", "precision", *_COLUMNS], ([*r[:2], *_cells(r[2])] for r in rows)
        )
        notes = {name: errors.hazard for name, _, errors in rows if errors.hazard}
        for name, note in (notes | {k: f"refused: {v}" for k, v in refusals.items()}).items():
            click.echo(f"{name}: {note}")
    return max(map(_is_exceeded, found.values()))


_COLUMNS = "bound", "relative bound", "worst found"


def _cells(errors: Any) -> list[float | None]:
    relative = (
        rounded_up(errors.relative_bound, 3) if math.isfinite(errors.relative_bound) else None
    )
    return [rounded_up(errors.bound, 3), relative, _short(errors.worst_error)]


def _is_exceeded(found: Any) -> int:
    rows = found._formats().values()
    return int(any(e.measured_max > e.bound or e.worst_error > e.bound for e in rows))


def _ends(text: str) -> Any:
    try:
        values = [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"--range {text[:40]!r}: give a number, or a list such as 0,2,4") from None
    return values if len(values) > 1 else values[0]


@click.command()
@click.argument("m")
@click.argument("r")
@click.option(
    "--points",
    multiple=True,
    help="As 0,1,-1,1/2,-2; by default a search chooses. In 2-D, give it twice for two sets.",
)
@click.option("--out", type=click.Path(path_type=Path), help="Write the .alg text to this file.")
@_seed_option
@output.json_option
def winograd(
    m: str, r: str, points: tuple[str, ...], out: Path | None, seed: int, as_json: bool
) -> None:
    """Make the matrices of a fast convolution layer.

    Winograd's F(M,R) gets M outputs of a filter of R taps from M + R - 1 multiplications. This
    derives and proves its AT, G and BT. For 2-D, write sizes as 4x2 and 3x3.
    """
    from derive.atomic import write_file
    from derive.emit.names import counts_line
    from derive.program.write import write
    from tapsmith._cli.program import facts
    from tapsmith._convolution.winograd import winograd as derive_layer

    sets = [text.split(",") for text in points]
    layer = derive_layer(
        _sizes("M", m), _sizes("R", r), sets[0] if len(sets) == 1 else sets or None
    )
    flat = isinstance(layer.m, int)
    title = f"F({layer.m},{layer.r})" if flat else "F({}x{},{}x{})".format(*layer.m, *layer.r)
    error = layer.measure(trials=1000 if flat else 100, rng=seed)
    if out is not None:
        comment = f"Winograd's {title}. Proved.\n{counts_line(layer.program)}."
        write_file(out, write(layer.program, comment=comment))
    if as_json:
        answer = output.plain(layer) | {"proved": bool(layer.verify()), "float32": error}
        output.print_json(answer | facts(layer.program))
        return
    tile = math.prod([layer.m] if flat else layer.m), math.prod([layer.r] if flat else layer.r)
    click.echo(
        f"{layer.verify().status}: {title} gives {counted(tile[0], 'output')} of a filter of "
        f"{counted(tile[1], 'tap')} with {counted(layer.program.counts.mults, 'multiplication')}, "
        f"where the definition has {math.prod(tile)}.\n{counts_line(layer.program)}"
    )
    click.echo(f"the input transform has gain {layer.input_gain}")
    click.echo(f"measured in float32: relative RMS error {error.rms_error:.3g}")
    parts = layer.points, layer.AT, layer.G, layer.BT
    axes = {"": parts}
    if not flat:
        axes = {f" of the {axis}": tuple(part[k] for part in parts) for k, axis in _AXES}
    for axis, (chosen, *matrices) in axes.items():
        click.echo(f"\npoints{axis}: {', '.join(map(str, chosen)).replace('oo', 'inf')}")
        for name, matrix in zip(("AT", "G", "BT"), matrices, strict=True):
            width = max(len(str(entry)) for entry in matrix) + 2
            lines = ("".join(f"{entry!s:>{width}}" for entry in row) for row in matrix.tolist())
            click.echo("\n".join([f"{name} =", *lines]))


def _sizes(name: str, text: str) -> int | list[int]:
    parts = text.lower().replace("×", "x").split("x")
    if len(parts) > 2 or not all(part.isdecimal() and len(part) < 20 for part in parts):
        raise InputError(f"{name}={text[:40]!r}: give a size such as 4, or a pair such as 4x2")
    return int(parts[0]) if len(parts) == 1 else [*map(int, parts)]


def _short(value: float) -> float:
    return float(f"{value:.3g}")
