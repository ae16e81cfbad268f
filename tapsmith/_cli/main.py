"""The `tapsmith` command: its subcommands, and how errors become exit codes."""

import gc
import importlib
import io
import keyword
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import click

from derive.errors import TapsmithError, TapsmithWarning
from tapsmith._cli.help import show_reading, write_commands

# By what a user wants to do: each command, and its module. A command is the function of its name,
# with an underscore after a keyword of Python. These modules import nothing heavy at their top.
_SECTIONS = {
    "Find an algorithm": {
        "search": "search",
        "derive": "derive",
        "winograd": "accuracy",
        "transpose": "program",
        "catalog": "program",
        "show": "program",
        "import": "exchange",
    },
    "Check an algorithm, or your own code": {
        "verify": "program",
        "function": "function",
        "accuracy": "accuracy",
        "audit": "audit",
    },
    "Take it away as code or a circuit": {
        "emit": "program",
        "design": "fir",
        "hardware": "hardware",
        "export": "exchange",
    },
    "Process a recording": {"filter": "filter", "cancel": "adaptive", "fill": "bandlimited"},
    "Analyse a signal": {
        "poles": "exponentials",
        "ar": "pade",
        "directions": "directions",
        "timescale": "timescale",
        "pevd": "parahermitian",
    },
    "Solve for a series or a matrix": {"pade": "pade", "toeplitz": "pade", "recurrence": "pade"},
}
_COMMANDS = {name: module for names in _SECTIONS.values() for name, module in names.items()}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, name: str) -> click.Command | None:
        if name not in _COMMANDS:
            return None
        command = getattr(
            importlib.import_module(f"tapsmith._cli.{_COMMANDS[name]}"),
            name + "_" * keyword.iskeyword(name),
        )
        if any(parameter.name == "reading_column" for parameter in command.params):
            command.epilog = "If a file is not read as you mean it, see 'tapsmith --help-files'."
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: Any = {
            title: {name: self.get_command(ctx, name) for name in names}
            for title, names in _SECTIONS.items()
        }
        write_commands(formatter, sections)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="tapsmith")
@click.option(
    "--help-files",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=show_reading,
    help="Show the options for reading files, and exit.",
)
def tapsmith() -> None:
    """Derive, prove, count, emit and measure fast signal-processing algorithms.

    Exit codes: 0 done or proved, 1 refuted or a check failed, 2 bad input.
    """


def run(arguments: Sequence[str] | None = None) -> int:
    """Run a command line and return its exit code."""
    # A file's name need not be valid in the terminal's encoding.
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", TapsmithWarning)
            warnings.showwarning = _show_warning
            return tapsmith.main(arguments, "tapsmith", standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message(), err=True)
        return 2
    except click.ClickException as error:
        return _refuse(error.format_message())
    except TapsmithError as error:
        return _refuse(str(error))
    except click.Abort:
        return 130
    except MemoryError:
        return _refuse("out of memory: give a smaller input")
    except OSError as error:
        where = f"{os.fsdecode(error.filename)}: " if error.filename else ""
        return _refuse(f"{where}{error.strerror or error}")


def main() -> None:
    """The entry point."""
    code = run()
    gc.freeze()  # the last collection would only delay the exit
    if code == 130 and getattr(sys.modules.get("numeric.interrupts"), "running", None):
        sys.stdout.flush()
        os._exit(code)  # an orderly exit would wait for the library call that Ctrl-C left behind
    sys.exit(code)


def _refuse(message: str) -> int:
    click.echo(f"error: {' '.join(message.split())}", err=True)
    return 2


def _show_warning(message: Warning | str, *details: Any, **more: Any) -> None:
    click.echo(f"warning: {message}", err=True)
