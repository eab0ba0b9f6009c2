"""A command whose arguments and flags are made from declared settings."""

import inspect
from collections.abc import Callable
from dataclasses import MISSING
from functools import cached_property
from importlib import import_module
from typing import Any

import click

from beamhaul.settings.declaring import Setting, Settings
from beamhaul.wording import flag_of

JSON = click.Option(["--json"], is_flag=True, help="Print JSON in place of tables.")


class Command(click.Command):
    """`run` gets the group of settings that its first parameter is annotated with, and then its own `options`.

    The group is looked up in `api/settings.py` only when the command is used, as that loads NumPy.
    """

    def __init__(self, run: Callable[..., None], *options: click.Option) -> None:
        summary = str(run.__doc__).partition("\n")[0]
        super().__init__(run.__name__, params=list(options), help=run.__doc__, short_help=summary)
        self._run = run

    @cached_property
    def _group(self) -> type[Settings]:
        first = next(iter(inspect.signature(self._run).parameters.values()))
        group: type[Settings] = getattr(import_module("beamhaul.api.settings"), first.annotation)
        return group

    @cached_property
    def _made(self) -> dict[str, click.Parameter]:
        return {name: _parameter(name, each) for name, each in self._group.declared.items() if each.flag}

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        return [*self._made.values(), *super().get_params(ctx)]

    def invoke(self, ctx: click.Context) -> None:
        own, given = dict(ctx.params), {}
        for name in self._made:
            value, from_flags = own.pop(name), self._group.declared[name].kind.from_flags
            if ctx.get_parameter_source(name) is click.core.ParameterSource.COMMANDLINE:
                given[name] = from_flags(value) if from_flags else value
        self._run(self._group(**given), **own)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Under the titles of their groups."""
        for title, names in self._group.sections().items():
            if rows := [self._row(name, ctx) for name in names if name in self._made]:
                with formatter.section(title):
                    formatter.write_dl(rows)
        with formatter.section("Other options"):
            formatter.write_dl([row for each in super().get_params(ctx) if (row := each.get_help_record(ctx))])

    def _row(self, name: str, ctx: click.Context) -> tuple[str, str]:
        declared = self._group.declared[name]
        record = None if declared.positional else self._made[name].get_help_record(ctx)
        return record or (declared.kind.metavar, declared.description)


def _parameter(name: str, declared: Setting) -> click.Parameter:
    kind, flag = declared.kind, flag_of(name)
    if declared.positional:
        required = declared.default is MISSING
        return click.Argument([name], required=required, metavar=kind.metavar if required else f"[{kind.metavar}]")
    shown: dict[str, Any] = {"help": declared.description}
    if kind.metavar:
        return click.Option([flag], metavar=kind.metavar, multiple=kind.from_flags is not None, **shown)
    return click.Option([flag if declared.default is False else f"{flag}/--no-{flag[2:]}"], is_flag=True, **shown)
