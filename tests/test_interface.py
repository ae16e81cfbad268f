"""Pins the public names, signatures and command flags. Run this file to rewrite the pin."""

import ast
import dataclasses
import hashlib
import importlib
import inspect
import pkgutil
import re
import subprocess
import sys
import typing
from pathlib import Path

import click
import pytest

import tapsmith as ts
import tapsmith.explore
from derive import catalog
from tapsmith._cli import main

PIN = Path(__file__).with_name("interface.txt")
RELEASED = Path(__file__).with_name("interface-released.txt")  # never rewritten
# `Program` is an open type inside the project. Users are promised only these members of it.
PROGRAM = {"problem", "counts", "graph", "to_text", "to_sympy", "over", "total"}


def public_objects():
    yield from ((f"ts.{name}", getattr(ts, name)) for name in ts.__all__)
    for subject in pkgutil.iter_modules(tapsmith.explore.__path__):
        module = importlib.import_module(f"tapsmith.explore.{subject.name}")
        yield from ((f"{subject.name}.{name}", getattr(module, name)) for name in module.__all__)


def members(cls):
    """The public methods and properties that we wrote."""
    ours = [
        c for c in cls.__mro__ if c.__module__.split(".")[0] in ("derive", "numeric", "tapsmith")
    ]
    names = {name for c in ours for name in vars(c) if name[0] != "_" or name == "__call__"}
    names = PROGRAM if cls is ts.Program else names - set(fields(cls))
    return {name: getattr(cls, name) for name in sorted(names)}


def fields(cls):
    if cls is ts.Program:
        return []
    if dataclasses.is_dataclass(cls):
        return [field.name for field in dataclasses.fields(cls) if field.name[0] != "_"]
    return list(getattr(cls, "_fields", ()))


def signature(function):
    """Names, kinds and defaults, and the strings that an option takes."""

    def choices(hint):
        if typing.get_origin(hint) is typing.Literal:
            return list(typing.get_args(hint))
        return [choice for part in typing.get_args(hint) for choice in choices(part)]

    parameters = [
        p.replace(annotation=choices(p.annotation) or p.empty)
        for p in inspect.signature(function).parameters.values()
        if p.name != "self"
    ]
    return str(inspect.Signature(parameters))


def commands():
    context = click.Context(main.tapsmith)
    return {
        name: main.tapsmith.get_command(context, name)
        for name in main.tapsmith.list_commands(context)
    }


def interface():
    for name, item in public_objects():
        if inspect.isfunction(item):
            yield name + signature(item)
        elif not inspect.isclass(item):
            yield name
        elif issubclass(item, Exception):
            yield f"{name} is a {item.__base__.__name__}"
        else:
            yield name + ("" if fields(item) or dataclasses.is_dataclass(item) else signature(item))
            yield from (f"{name}.{field}" for field in fields(item))
            for key, member in members(item).items():
                yield f"{name}.{key}{signature(member) if callable(member) else ''}"
    for name, command in commands().items():
        for parameter in command.params:
            choices = "|".join(map(str, getattr(parameter.type, "choices", ())))
            flags = "/".join(parameter.opts + parameter.secondary_opts)
            yield f"tapsmith {name} {flags} {choices}".strip()
    yield from (f"catalogue {name}" for name in ts.catalog())


def test_the_interface_is_the_pinned_one():
    pinned, found = set(PIN.read_text().splitlines()), set(interface())
    assert not pinned - found, "released programs may rely on these"
    assert not found - pinned, "these are new, and will be promised: run this file to pin them"


def parameters(text):
    """The name, place, default and choices of each parameter in a pinned signature."""
    given = ast.parse(f"def f({re.sub(r'<[^<>]*>', lambda m: repr(m[0]), text)}: ...").body[0].args
    ordered = given.posonlyargs + given.args
    defaults = [None] * (len(ordered) - len(given.defaults)) + given.defaults + given.kw_defaults
    places = [*range(len(ordered)), *[None] * len(given.kwonlyargs)]
    found = {
        p.arg: (place, default and ast.unparse(default), p.annotation and p.annotation.elts)
        for p, place, default in zip(ordered + given.kwonlyargs, places, defaults, strict=True)
    }
    for stars, rest in ("*", given.vararg), ("**", given.kwarg):
        found |= {stars: (len(ordered) if stars == "*" else None, "()", None)} if rest else {}
    return found


def accepts(new, old):
    """Whether the signature `new` takes every call that `old` took, with the same meaning."""
    new, old = parameters(new), parameters(old)
    for name, (place, default, choices) in old.items():
        if name not in new:
            return False
        new_place, new_default, new_choices = new[name]
        if place not in (None, new_place) or default not in (None, new_default):
            return False
        if choices and new_choices and {c.value for c in choices} - {c.value for c in new_choices}:
            return False
    return all(new[name][1] for name in new.keys() - old.keys())


def broken(released, today):
    """The released lines that today's lines no longer honour."""

    def parts(line):
        if line.startswith("tapsmith "):
            _, command, flags, *choices = line.split(" ", 3)
            return [((command, flag), "".join(choices)) for flag in flags.split("/")]
        return [line.partition("(")[::2]]

    def honoured(key, old):
        if key not in offered or not (old and offered[key]):
            return key in offered and (isinstance(key, tuple) or not old)
        if isinstance(key, tuple):
            return set(old.split("|")) <= set(offered[key].split("|"))
        return accepts(offered[key], old)

    def arguments(lines, command):
        return [line for line in lines if re.match(rf"tapsmith {command} \w", line)]

    offered = dict(part for line in today for part in parts(line))
    found = [line for line in released if not all(honoured(*part) for part in parts(line))]
    for command in {line.split()[1] for line in released if line.startswith("tapsmith ")}:
        old, new = (
            [a.split()[2] for a in arguments(lines, command)] for lines in (released, today)
        )
        found += arguments(released, command) if new[: len(old)] != old else []
    return found


def test_every_released_call_is_still_accepted():
    assert broken(RELEASED.read_text().splitlines(), list(interface())) == []


@pytest.mark.parametrize(
    ("old", "grown", "breaks"),
    [
        ("f(a, b=1)", "f(a=0, b=1, c=2)", ["f(b, a=1)", "f(a, b=2)", "f(a, *, b=1)", "g(a, b=1)"]),
        ("f(*, a=1)", "f(a=1, *, b=2)", ["f(*, a)", "f(*, a=1, b)", "f()", "f"]),
        ("f(a, *rest)", "f(a, *rest, b=1)", ["f(a)", "f(a, b=1, *rest)"]),
        ("f(a: ['x', 'y'])", "f(a: ['y', 'z', 'x'])", ["f(a: ['x'])"]),
        ("tapsmith c --to x|y", "tapsmith c --to/-t z|y|x", ["tapsmith c --to x", "tapsmith c -t"]),
        ("tapsmith c a", "tapsmith c a\ntapsmith c b", ["tapsmith c b\ntapsmith c a"]),
    ],
)
def test_growth_passes_and_a_break_does_not(old, grown, breaks):
    assert not broken([old], grown.splitlines())
    assert all(broken([old], new.splitlines()) for new in breaks)


def test_a_released_catalogue_name_keeps_its_algorithm():
    # Its emitted C and its Verilog ports depend on the body, not only on the counts.
    names = re.findall(r"^catalogue (.*)", RELEASED.read_text(), re.M)
    text = "".join(re.sub("#.*", "", "".join(map(catalog._text, names))).split())
    assert hashlib.sha256(text.encode()).hexdigest()[:16] == "9c0a1ef128f4edcb"


def test_every_public_function_has_an_example():
    functions = [(name, item) for name, item in public_objects() if inspect.isfunction(item)]
    assert [name for name, item in functions if ">>>" not in (item.__doc__ or "")] == []


def test_every_command_has_json():
    for name, command in commands().items():
        assert any("--json" in parameter.opts for parameter in command.params), name


@pytest.mark.parametrize(
    ("command", "new", "old"),
    [
        ("cancel", "--length", "--taps"),
        ("fill", "--kept-bins", "--bins"),
        ("pevd", "--taper", "--window"),
        ("timescale", "--decibel-range", "--db"),
    ],
)
def test_an_older_spelling_is_the_same_option_and_is_not_shown(cli, command, new, old):
    assert [new, old] in [parameter.opts for parameter in commands()[command].params]
    words = cli(command, "--help").out.split()
    assert new in words and old not in words


def test_help_groups_the_commands_and_folds_the_options_for_reading(cli):
    assert re.search(r"Process a recording:\n  filter +Run a recording", cli("--help").out)
    own = cli("poles", "--help").out
    assert "--delimiter" not in own and "--help-files" in own
    assert "--delimiter NAME" in cli("--help-files").out


def test_help_loads_nothing_heavy():
    script = "import sys; from tapsmith._cli.main import run; run(['--help']); print(*sys.modules)"
    words = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True
    ).stdout.split()
    assert "design" in words
    assert not {"numpy", "sympy", "scipy", "numba", "matplotlib", "mpmath", "networkx"} & set(words)


if __name__ == "__main__":
    PIN.write_text("\n".join(interface()) + "\n")
