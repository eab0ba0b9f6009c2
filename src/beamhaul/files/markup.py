"""XML, an element at a time. A document that declares entities is refused, so none is expanded or fetched."""

import io
from collections.abc import Collection, Iterator
from contextlib import suppress
from xml.etree.ElementTree import Element

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import ParseError, iterparse

from beamhaul.errors import InputError


def elements(name: str, document: bytes, tags: Collection[str]) -> Iterator[Element]:
    """Those with one of these tags, each once it is whole. Namespaces are removed, and each is cleared after use."""
    try:
        for _, element in iterparse(io.BytesIO(document)):
            element.tag = local(element.tag)
            if element.tag in tags:
                yield element
                element.clear()
    except DefusedXmlException:
        raise _declares_entities(name) from None
    except (ParseError, LookupError, ValueError) as error:
        raise InputError(f"{name} is not valid XML ({error}). Export it again.") from None


def refuse_entities(name: str, document: bytes) -> None:
    """For a document that another library will parse, if it is XML at all. Entities precede the first element."""
    with suppress(ParseError):
        try:
            next(iterparse(io.BytesIO(document), ("start",)), None)
        except DefusedXmlException:
            raise _declares_entities(name) from None


def local(tag: str) -> str:
    return tag.rpartition("}")[2]


def _declares_entities(name: str) -> InputError:
    return InputError(
        f"{name} declares XML entities, which beamhaul never expands. Remove its DOCTYPE, or export it again."
    )
