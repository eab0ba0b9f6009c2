"""Fill the page of commands with each one's own --help."""

from click.testing import CliRunner

from beamhaul.cli.app import app

_MARK = "<!-- The site has each command's help here. -->"


def _section(command: str) -> str:
    shown = CliRunner().invoke(app, [command, "--help"], terminal_width=96)
    return f"## {command}\n\n```text\n{shown.output}```\n"


def on_page_markdown(markdown: str, **_: object) -> str:
    return markdown.replace(_MARK, "\n".join(map(_section, app.commands))) if _MARK in markdown else markdown
