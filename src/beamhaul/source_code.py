"""Digests of Python source, by which compiled kernels and checkpoints are tied to the code that made them."""

import ast
import hashlib
import sys
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path

_PACKAGE = Path(__file__).parent
# These only show results.
_WITHOUT_BEARING = ("cli", "reporting")


@cache
def package_digest() -> str:
    """Of all beamhaul's code that bears on a rate. The version's number alone would miss an edit or a later commit."""
    files = [file for file in _PACKAGE.rglob("*.py") if file.relative_to(_PACKAGE).parts[0] not in _WITHOUT_BEARING]
    return source_digest(sorted(files, key=Path.as_posix))


def source_digest(files: Iterable[Path]) -> str:
    """The same for any line ends."""
    return hashlib.sha256(b"\0".join(file.read_bytes().replace(b"\r\n", b"\n") for file in files)).hexdigest()


def imported_files(module: str, follow: Callable[[Path], bool]) -> list[Path]:
    """The file of a module, and of all that it imports in any form, directly or not. Nothing is imported.

    Only the imports of those files that pass `follow` are looked at.
    """
    names, files = [module], []
    for name in names:
        if (spec := _spec_of(name)) is None or not spec.has_location or not (file := Path(spec.origin or "")).is_file():
            continue
        files.append(file)
        if file.suffix == ".py" and follow(file):
            names += [found for found in _imports(file.read_bytes(), spec.parent or "") if found not in names]
    return files


def _spec_of(name: str) -> ModuleSpec | None:
    if isinstance(loaded := getattr(sys.modules.get(name), "__spec__", None), ModuleSpec):
        return loaded
    if "." not in name:
        return None if name in sys.modules else find_spec(name)
    package = _spec_of(name.rpartition(".")[0])
    folders = package.submodule_search_locations if package else None
    try:
        return PathFinder.find_spec(name, list(folders)) if folders else None
    except KeyError:  # A folder with no code of its own, inside a package that is not imported yet.
        spec = ModuleSpec(name, None, is_package=True)
        spec.submodule_search_locations = [str(Path(folder, name.rpartition(".")[2])) for folder in folders or ()]
        return spec


@cache
def _imports(source: bytes, package: str) -> tuple[str, ...]:
    """The names that may be modules: `from a.b import c` gives a, a.b and a.b.c."""
    try:
        names = [name for statement in _statements(ast.parse(source)) for name in _named_in(statement, package)]
    except (SyntaxError, ValueError):  # Such a file cannot be imported either.
        return ()
    return tuple(dict.fromkeys(name.rsplit(".", cut)[0] for name in names for cut in range(name.count(".") + 1)))


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """At any depth. Expressions, which are most of the tree, hold none."""
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield child
            yield from _statements(child)


def _named_in(statement: ast.AST, package: str) -> list[str]:
    if isinstance(statement, ast.Import):
        return [alias.name for alias in statement.names]
    if not isinstance(statement, ast.ImportFrom):
        return []
    try:
        module = resolve_name("." * statement.level + (statement.module or ""), package)
    except ImportError:  # A relative import outside a package, with an absolute one to fall back on.
        return []
    return [f"{module}.{alias.name}" for alias in statement.names]
