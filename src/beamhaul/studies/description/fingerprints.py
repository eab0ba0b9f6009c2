"""Digests that tell whether two pieces of work are the same."""

import dis
import functools
import hashlib
import inspect
import json
import os
import pickle
import site
import sys
import sysconfig
import types
from collections.abc import Iterator
from importlib.util import resolve_name
from pathlib import Path

import cloudpickle
import numpy as np

from beamhaul.source_code import imported_files, source_digest


def digest(*parts: object) -> str:
    """A digest of plain data and arrays."""
    text = json.dumps(parts, sort_keys=True, default=lambda array: array.tolist())
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def function_digest(function: object) -> str:
    """A digest of what a function computes, which is the same in every process and wherever its lines stand.

    It covers the code, the defaults, the closure, and the globals that the code names, and follows the user's own
    functions and classes into any module. The user's other modules count by their source too, with all that they
    import. An installed package counts by the sizes and dates of its files.
    """
    home = getattr(function.func if isinstance(function, functools.partial) else function, "__module__", None)
    walk = _Walk(home)
    described = walk.described(function)
    files = {file for module in walk.modules - {home, "__main__"} for file in imported_files(module, _is_own)}
    own = sorted(source_digest([file]) for file in files if _is_own(file))
    return digest(described, own, sorted(map(_stamp, {*filter(None, map(_installed_package, files))})))


class _Walk:
    """Describes values as plain data, and notes the modules that they come from."""

    def __init__(self, home: str | None) -> None:
        self.modules: set[str] = set()
        self._home = home
        self._seen: dict[int, tuple[int, object]] = {}

    def described(self, value: object) -> object:
        if value is None or isinstance(value, bool | int | float | complex | str | bytes):
            return repr(value)
        if isinstance(value, set | frozenset):
            return sorted(str(_Walk(self._home).described(item)) for item in value)
        if id(value) in self._seen:
            return ["again", self._seen[id(value)][0]]
        if not isinstance(value, tuple):
            self._seen[id(value)] = len(self._seen), value  # Held, so that no other object gets its id.
        return [self.described(part) for part in self._parts(value)]

    def _parts(self, value: object) -> tuple[object, ...]:
        match value:
            case list() | tuple():
                return tuple(value)
            case dict():
                return tuple(value.items())
            case np.ndarray() if not value.dtype.hasobject:
                return value.shape, str(value.dtype), hashlib.sha256(value.tobytes()).hexdigest()
            case types.ModuleType():
                self.modules.add(value.__name__)
                return (value.__name__,)
            case types.CodeType():
                return value.co_code, value.co_consts, value.co_names
            case functools.partial():
                return value.func, value.args, value.keywords
            case types.MethodType():
                return value.__func__, value.__self__
            case property() | functools.cached_property():
                return (value.fget if isinstance(value, property) else value.func,)
            case types.FunctionType() if self._follows(value.__globals__.get("__name__")):
                return value.__code__, value.__defaults__, value.__kwdefaults__, *self._surroundings(value)
            case type() if self._follows(value.__module__):
                return *(item for item in vars(value).items() if _is_behaviour(*item)), *value.__bases__
            case _ if inspect.getattr_static(value, "__wrapped__", None) and not isinstance(value, type):
                return (value.__wrapped__,)  # type: ignore[attr-defined]  # Under a library's decorator.
            case types.FunctionType() | type():
                return value.__module__, value.__qualname__
            case _ if self._follows(type(value).__module__) and hasattr(value, "__dict__"):
                return type(value), vars(value)
        try:
            return (hashlib.sha256(cloudpickle.dumps(value)).hexdigest(),)
        except (TypeError, pickle.PicklingError):  # An open file or a lock, which decides no rate.
            return (type(value),)

    def _follows(self, module: str | None) -> bool:
        """Whether a module is the user's own. Any other is noted, to count as a whole."""
        self.modules.add(module or "__main__")
        file = getattr(sys.modules.get(module or ""), "__file__", None)
        return module in (self._home, "__main__") or (file is not None and _is_own(Path(file)))

    def _surroundings(self, function: types.FunctionType) -> Iterator[object]:
        """The values that a function reads from outside itself, attributes of the user's modules among them."""
        steps = list(_instructions(function.__code__))
        self.modules.update(_imported(steps, function.__globals__.get("__package__") or ""))
        names = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        values = [function.__globals__[name] for name in sorted(names & function.__globals__.keys())]
        for cell in function.__closure__ or ():
            try:
                values.append(cell.cell_contents)
            except ValueError:  # The variable has no value yet.
                values.append(None)
        attributes = {step.argval for step in steps if step.opname in ("LOAD_ATTR", "LOAD_METHOD")}
        for value in values:
            yield value
            if isinstance(value, types.ModuleType) and self._follows(value.__name__):
                found = [vars(value)[name] for name in sorted(attributes & vars(value).keys())]
                values += [item for item in found if not any(item is known for known in values)]


def _is_behaviour(name: str, member: object) -> bool:
    return isinstance(member, types.FunctionType) or not name.startswith(("__", "_abc_"))


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    yield from (step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG")
    for item in code.co_consts:
        if isinstance(item, types.CodeType):
            yield from _instructions(item)


def _imported(steps: list[dis.Instruction], package: str) -> Iterator[str]:
    """The modules that a function imports when it runs. Each import follows its level and its list of names."""
    for level, names, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME" and (package or not level.argval):
            module = resolve_name("." * level.argval + step.argval, package)
            yield from (module, *(f"{module}.{name}" for name in names.argval or ()))


@functools.cache
def _package_folders() -> tuple[Path, ...]:
    return tuple(Path(folder) for folder in (*site.getsitepackages(), site.getusersitepackages()))


def _is_own(file: Path) -> bool:
    """Whether code is the user's: not Python's, not beamhaul's, and not installed."""
    others = Path(sysconfig.get_path("stdlib")), Path(__file__).parents[2], *_package_folders()
    return not any(map(file.is_relative_to, others))


def _installed_package(file: Path) -> Path | None:
    """The top of the installed package that a file is in. beamhaul has a digest of its own."""
    tops = (folder / file.relative_to(folder).parts[0] for folder in _package_folders() if file.is_relative_to(folder))
    return next((top for top in tops if top.name != "beamhaul"), None)


def _stamp(package: Path) -> str:
    files = [Path(folder, name) for folder, _, names in os.walk(package) for name in names if name.endswith(".py")]
    return digest([(status.st_size, status.st_mtime_ns) for status in map(os.stat, sorted(files) or [package])])
