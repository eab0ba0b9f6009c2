"""Groups of declared settings, and the functions that take them."""

import dataclasses
import functools
import inspect
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import MISSING, dataclass
from typing import Any, ClassVar, ParamSpec, Self, TypeVar, dataclass_transform, get_args, get_origin

from beamhaul.errors import InputError, unknown_name
from beamhaul.settings.signatures import Accepts, like_constructor

_Keywords = ParamSpec("_Keywords")
_Group = TypeVar("_Group", bound="Settings")
_Result = TypeVar("_Result")


class SettingError(InputError):
    """A bad value, and the keys that lead to it."""

    def __init__(self, keys: tuple[str, ...], reason: str) -> None:
        super().__init__(keys, reason)
        self.keys, self.reason = keys, reason

    def __str__(self) -> str:
        if self.reason.startswith(f"{self.keys[-1]} "):
            return ".".join((*self.keys[:-1], self.reason))
        return f"{'.'.join(self.keys)}: {self.reason}"


@contextmanager
def under(key: str) -> Iterator[None]:
    """A fault in the block is said to lie under this key."""
    try:
        yield
    except SettingError as error:
        raise SettingError((key, *error.keys), error.reason) from None
    except InputError as error:
        raise SettingError((key,), str(error)) from None


@dataclass(frozen=True)
class Kind:
    """What a setting holds.

    metavar: stands for a value in `--help`; a switch has none.
    read: from the value as it is given, and the setting's name, to the value that is kept.
    write: from that to what a study file holds, without loss.
    unit: that of a plain number in Python.
    choices: the names that it takes, for the help.
    from_flags: for a flag that may be repeated, from its texts to a value that `read` takes.
    """

    metavar: str
    read: Callable[[Any, str], Any] = lambda value, name: value
    write: Callable[[Any], Any] = lambda value: value
    unit: str = ""
    choices: Sequence[str] = ()
    from_flags: Callable[[Sequence[str]], Any] | None = None


@dataclass(frozen=True)
class Setting:
    """A declaration. `setting` says what its fields mean."""

    kind: Kind
    help: str
    default: Any
    otherwise: str = ""
    drawn: Any = None
    field: str | None = None
    flag: bool = True
    positional: bool = False

    @property
    def meaning(self) -> str:
        return self.help + f" Choices: {', '.join(self.kind.choices)}." * bool(self.kind.choices)

    @property
    def default_words(self) -> str:
        """Empty where there is nothing to say, as of a switch that is off."""
        own = "" if self.default in (None, MISSING, "") or self.default is False else str(self.default)
        own = self.otherwise or ("true" if self.default is True else own)
        if self.drawn is None or str(self.drawn) == own:
            return own
        return f"{self.drawn} on a hexagonal network or a site list" + f", and else {own}" * bool(own)

    @property
    def description(self) -> str:
        return self.meaning + f" Default: {self.default_words}." * bool(self.default_words)


def setting(
    kind: Kind,
    help: str,
    default: Any = None,
    *,
    otherwise: str = "",
    drawn: Any = None,
    field: str | None = None,
    flag: bool = True,
) -> Any:
    """Declare a setting, in the body of a class of `Settings`.

    default: as a user would write it; `dataclasses.MISSING` if the setting is needed.
    otherwise: in words, what holds where it is left out and the default cannot say so.
    drawn: its default on a network whose channels are drawn from positions.
    field: the field of `Problem` that it sets.
    flag: False for what cannot be typed on a command line.
    """
    return dataclasses.field(metadata={Setting: Setting(kind, help, default, otherwise, drawn, field, flag)})


def borrowed(group: type["Settings"], name: str, **changes: Any) -> Any:
    """A setting of another group, with another default here if need be."""
    return dataclasses.field(metadata={Setting: dataclasses.replace(group.declared[name], **changes)})


def argument(metavar: str, help: str, *, kw_only: bool, default: Any = MISSING, otherwise: str = "") -> Any:
    """Declare what a function and its command take by position. Type checkers need `kw_only=False` spelt out."""
    declared = Setting(Kind(metavar), help, default, otherwise, positional=not kw_only)
    return dataclasses.field(metadata={Setting: declared})


# Type checkers are not told that it is frozen, as mypy would then read an `Accepts` as the type that is given.
@dataclass_transform(kw_only_default=True, field_specifiers=(argument,))
class Settings:
    """An immutable group of settings, each read by its kind. None stands for a setting that is left out.

    A subclass is a frozen dataclass, and has the settings of all its bases.

    declared: its settings by name, its own first.
    given: those that were given, as they were written.
    """

    declared: ClassVar[dict[str, Setting]] = {}
    __signature__: ClassVar[inspect.Signature]

    def __init_subclass__(cls) -> None:
        words = cls.__doc__
        fields = {each.name: each for each in dataclasses.fields(dataclass(cls, frozen=True, init=False, repr=False))}  # type: ignore[arg-type]
        names = [name for base in cls.__mro__ for name in inspect.get_annotations(base) if name in fields]
        cls.declared = {name: fields[name].metadata[Setting] for name in names}
        parameters = (_parameter(name, cls.declared[name], fields[name].type) for name in cls.declared)
        cls.__signature__ = inspect.Signature(sorted(parameters, key=lambda each: each.kind))
        cls.__doc__ = _with_arguments(words, cls.declared)

    def __init__(self, /, *arguments: Any, **given: Any) -> None:
        if unknown := [name for name in given if name not in self.declared]:
            raise self._unknown(unknown[0])
        bound = self.__signature__.bind_partial(*arguments, **given).arguments
        given = {name: value for name, value in bound.items() if value is not None}
        values = {name: each.default for name, each in self.declared.items()} | self._completed(given)
        for name, value in values.items():
            if value is MISSING:
                raise SettingError((name,), f"{name} is missing. Give it a value.")
            with under(name):
                self.__dict__[name] = None if value is None else self.declared[name].kind.read(value, name)
        self.given: dict[str, Any]
        self.__dict__["given"] = given
        self._check()

    @classmethod
    def sections(cls) -> dict[str, list[str]]:
        """The names of its settings, under the first line of the docstring of the class that declares each."""
        sections: dict[str, list[str]] = {}
        for name in cls.declared:
            home = next(base for base in cls.__mro__ if name in inspect.get_annotations(base))
            sections.setdefault(str(home.__doc__).partition("\n")[0].rstrip("."), []).append(name)
        return sections

    @like_constructor
    def replace(self, **changes: Any) -> Self:
        """A copy with some settings changed, and without those that a change displaces."""
        return type(self)(**self._changed(changes))

    def given_for(self, group: type["Settings"]) -> dict[str, Any]:
        """Those of the given settings that another group has too."""
        return {name: value for name, value in self.given.items() if name in group.declared}

    def written(self) -> dict[str, Any]:
        """The settings as a study file holds them, with the defaults spelt out."""
        values = {name: getattr(self, name) for name in self.declared}
        return {name: self.declared[name].kind.write(value) for name, value in values.items() if value is not None}

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={value!r:.200}' for name, value in self.given.items())})"

    def _changed(self, changes: dict[str, Any]) -> dict[str, Any]:
        displaced = self._displaced(changes)
        return {name: value for name, value in self.given.items() if name not in displaced} | changes

    def _displaced(self, changes: Mapping[str, Any]) -> set[str]:
        """The settings that would contradict these changes."""
        return set()

    def _completed(self, given: dict[str, Any]) -> dict[str, Any]:
        """With the defaults that depend on the kind of network, or on other settings."""
        return given

    def _check(self) -> None:
        """Refuse settings that do not go together."""

    def _unknown(self, name: str) -> InputError:
        return unknown_name("setting", name, self.declared)


def takes(
    group: Callable[_Keywords, _Group],
) -> Callable[[Callable[[_Group], _Result]], Callable[_Keywords, _Result]]:
    """Make a function of one group of settings into a function of its keywords, for callers, editors and `help`."""

    def decorate(function: Callable[[_Group], _Result]) -> Callable[_Keywords, _Result]:
        @functools.wraps(function)
        def public(*arguments: _Keywords.args, **given: _Keywords.kwargs) -> _Result:
            return function(group(*arguments, **given))

        result = inspect.signature(function).return_annotation
        vars(public).update(__signature__=inspect.signature(group).replace(return_annotation=result), group=group)
        public.__doc__ = _with_arguments(function.__doc__, vars(group)["declared"])
        return public

    return decorate


def _parameter(name: str, declared: Setting, annotation: Any) -> inspect.Parameter:
    return inspect.Parameter(
        name,
        inspect.Parameter.POSITIONAL_OR_KEYWORD if declared.positional else inspect.Parameter.KEYWORD_ONLY,
        default=inspect.Parameter.empty if declared.default is MISSING else declared.default,
        annotation=get_args(annotation)[0] if get_origin(annotation) is Accepts else annotation,
    )


def _with_arguments(words: str | None, declared: Mapping[str, Setting]) -> str:
    lines = (
        textwrap.fill(f"{name}: {each.description}", 116, initial_indent=" " * 4, subsequent_indent=" " * 8)
        for name, each in declared.items()
    )
    return "\n".join([inspect.cleandoc(words or ""), "", "Args:", *lines])
