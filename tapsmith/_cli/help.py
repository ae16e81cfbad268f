"""How the commands present themselves: by what a user wants to do, and without older spellings."""

from typing import Any

import click


class Respelled(click.Option):
    """An option that shows only its first spelling. Released programs may use the others."""

    def get_help_record(self, ctx: click.Context) -> tuple[str, str] | None:
        spellings, self.opts = self.opts, self.opts[:1]
        try:
            return super().get_help_record(ctx)
        finally:
            self.opts = spellings


def write_commands(
    formatter: click.HelpFormatter, sections: dict[str, dict[str, click.Command]]
) -> None:
    """Each section's commands, with the first sentence of each one's help."""
    width = max(len(name) for commands in sections.values() for name in commands)
    for title, commands in sections.items():
        with formatter.section(title):
            formatter.write_dl(
                [(name.ljust(width), c.get_short_help_str(200)) for name, c in commands.items()]
            )


def show_reading(ctx: click.Context, _: Any, wanted: bool) -> None:
    """Print the options for reading files, and exit."""
    if not wanted or ctx.resilient_parsing:
        return
    from tapsmith._cli.reading import described

    formatter = ctx.make_formatter()
    formatter.write_text(
        "A file's format is found from its name and its content. Where that is ambiguous, every "
        "command that reads numbers takes these."
    )
    with formatter.section("Options for reading files"):
        formatter.write_dl(described())
    click.echo(formatter.getvalue(), nl=False)
    ctx.exit()
