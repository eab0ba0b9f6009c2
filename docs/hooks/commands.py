"""Fill the page of commands with each one's own --help."""

from typer.testing import CliRunner

from beamhaul.cli.app import COMMANDS, app

_MARK = "<!-- The site has each command's help here. -->"


def _section(command: str) -> str:
    shown = CliRunner().invoke(app, [command, "--help"], prog_name="beamhaul", terminal_width=96)
    return f"## {command}\n\n```text\n{shown.output}```\n"


def on_page_markdown(markdown: str, **_: object) -> str:
    return markdown.replace(_MARK, "\n".join(map(_section, COMMANDS))) if _MARK in markdown else markdown
