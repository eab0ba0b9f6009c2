"""Types by which an editor completes and checks keywords that are declared elsewhere."""

import functools
import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Concatenate, Generic, ParamSpec, TypeVar

_Keywords = ParamSpec("_Keywords")
_Given = TypeVar("_Given")
_Kept = TypeVar("_Kept")


class Accepts(Generic[_Given, _Kept]):
    """The annotation of a setting that is given as one type and kept as another, such as "43 dBm" and watts."""

    if TYPE_CHECKING:

        def __get__(self, instance: object, owner: type) -> _Kept: ...

        def __set__(self, instance: object, value: _Given) -> None: ...


class like_constructor:  # noqa: N801
    """A decorator for a method `replace(**changes)`, which takes the keywords of whichever class it is called on."""

    def __init__(self, method: Callable[..., Any]) -> None:
        self._method = method

    def __get__(self, instance: object, owner: Callable[_Keywords, _Kept]) -> Callable[_Keywords, _Kept]:
        if instance is None:
            return self._method
        method = functools.update_wrapper(functools.partial(self._method, instance), self._method)
        vars(method)["__signature__"] = _optional_keywords(owner)
        return method


@functools.cache
def _optional_keywords(owner: Callable[..., Any]) -> inspect.Signature:
    named = (each for each in inspect.signature(owner).parameters.values() if each.kind is not each.VAR_KEYWORD)
    return inspect.Signature([each.replace(kind=each.KEYWORD_ONLY, default=...) for each in named])


def keywords_of(
    group: Callable[_Keywords, object],
) -> Callable[[Callable[Concatenate[_Kept, ...], None]], Callable[Concatenate[_Kept, _Keywords], None]]:
    """A decorator for an `__init__(**given)` that takes the keywords of another class."""
    return lambda constructor: constructor
