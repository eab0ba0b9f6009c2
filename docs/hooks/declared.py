"""A Griffe extension: the reference shows declared settings as `help` does, which the source alone does not tell."""

import inspect
from typing import Any

import griffe

import beamhaul
from beamhaul.settings.declaring import Settings

# Longer lists stand on the page of settings.
_MOST_LISTED = 12


class Declared(griffe.Extension):
    def on_function(self, *, func: griffe.Function, **_: Any) -> None:
        if func.parent.is_module and hasattr(public := _public(func), "group"):
            func.parameters = _described(func, public, public.group)

    def on_class(self, *, cls: griffe.Class, **_: Any) -> None:
        if inspect.isclass(public := _public(cls)) and issubclass(public, Settings):
            own = griffe.Parameters(griffe.Parameter("self"), *_described(cls, public, public))
            cls.set_member("__init__", griffe.Function("__init__", parameters=own))


def _public(item: griffe.Object) -> Any:
    public = getattr(beamhaul, item.name) if item.name in beamhaul.__all__ else None
    return public if getattr(public, "__module__", None) == item.module.path else None


def _described(item: griffe.Object, public: Any, group: type[Settings]) -> griffe.Parameters:
    """Rewrite the docstring, and give the parameters to show."""
    shown = {
        name: each for name, each in group.declared.items() if each.positional or len(group.declared) <= _MOST_LISTED
    }
    if len(shown) < len(group.declared):  # Those that the page of settings lacks are listed here.
        shown |= {name: group.declared[name] for name in inspect.get_annotations(group) if name in group.declared}
    rest = [name for name in inspect.signature(public).parameters if name not in shown]
    lines = [f"    {name}: {each.description}" for name, each in shown.items()]
    lines += [f"    **settings: The [settings](settings.md) {', '.join(f'`{name}`' for name in rest)}."] * bool(rest)
    item.docstring.value = "\n".join([item.docstring.value, "", "Args:", *lines])
    listed = inspect.signature(public).parameters
    return griffe.Parameters(
        *(
            griffe.Parameter(
                name,
                kind=griffe.ParameterKind[listed[name].kind.name.lower()],
                default=None if listed[name].default is inspect.Parameter.empty else repr(listed[name].default),
            )
            for name in shown
        ),
        *[griffe.Parameter("settings", kind=griffe.ParameterKind.var_keyword)] * bool(rest),
    )
