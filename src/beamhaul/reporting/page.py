"""A page as plain data, and the writing of it: one HTML file that needs nothing else, and its figures beside it."""

import base64
import io
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING

from beamhaul import __version__
from beamhaul.files.writing import atomic, write_text
from beamhaul.studies.running.folder import REPORT

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1

# Without a date, the same results give the same bytes.
_METADATA = {
    "png": {"Software": f"beamhaul {__version__}", "format_version": str(FORMAT_VERSION)},
    "pdf": {"Creator": f"beamhaul {__version__}", "Keywords": f"format_version={FORMAT_VERSION}", "CreationDate": None},
}


@dataclass(frozen=True)
class Table:
    """Cells are text. Columns hold numbers, but for `text_columns`; `strong` cells, by row and column, are bold."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: Collection[int] = (0,)
    strong: Collection[tuple[int, int]] = ()


@dataclass(frozen=True)
class Picture:
    """A figure that is drawn when the page is written. `name` is that of its files."""

    name: str
    caption: str
    draw: Callable[[], "Figure"]


@dataclass(frozen=True)
class Section:
    """`folded` holds what opens on a click: tables, or text to be shown as it is."""

    heading: str
    paragraphs: Sequence[str] = ()
    pictures: Sequence[Picture] = ()
    tables: Sequence[Table] = ()
    folded: Mapping[str, Table | str] = field(default_factory=dict)


@dataclass(frozen=True)
class Page:
    """Every string is plain text, never markup. The first sentence of `answer` is the headline.

    fingerprint: of the study that the page shows, by which it is known again.
    """

    title: str
    setting: str
    answer: Sequence[str]
    cautions: Sequence[str]
    sections: Sequence[Section]
    fingerprint: str = ""


def write_page(page: Page, folder: Path, *, figures: str = "") -> Path:
    """Write report.html in `folder`, and each figure as PDF and PNG in its subfolder `figures`."""
    import jinja2

    pictures = [picture for section in page.sections for picture in section.pictures]
    images = {picture.name: base64.b64encode(_save(picture, folder / figures)).decode() for picture in pictures}
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    template = environment.from_string(files(__package__).joinpath("page.html").read_text(encoding="utf-8"))
    place = f"{figures}/" if figures else ""
    html = template.render(page=page, images=images, place=place, version=__version__, format_version=FORMAT_VERSION)
    write_text(folder / REPORT, html.encode(errors="replace").decode())  # A file's name can hold stray bytes.
    return folder / REPORT


def remove_figure(folder: Path, name: str) -> None:
    """Remove a figure's files, but only if beamhaul drew them."""
    for suffix in _METADATA:
        file = folder / f"{name}.{suffix}"
        if file.is_file() and all(mark in file.read_bytes() for mark in (b"beamhaul", b"format_version")):
            file.unlink()


def _save(picture: Picture, folder: Path) -> bytes:
    """Write both files, and return the bytes of the PNG."""
    from beamhaul.reporting.style import house_style, lay_out

    contents = {}
    with house_style():
        figure = picture.draw()
        lay_out(figure)
        for suffix, metadata in _METADATA.items():
            contents[suffix] = io.BytesIO()
            figure.savefig(contents[suffix], format=suffix, metadata=metadata)
    for suffix, content in contents.items():
        with atomic(folder / f"{picture.name}.{suffix}") as draft:
            draft.write_bytes(content.getvalue())
    return contents["png"].getvalue()
