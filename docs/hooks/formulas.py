"""Draw each formula as SVG while the site is built, so that a reader needs no script and no font for it."""

import html
import re
from functools import cache
from xml.etree import ElementTree

import ziamath
from mkdocs.exceptions import PluginError

_INLINE = re.compile(r'<span class="arithmatex">\\\((.*?)\\\)</span>', re.DOTALL)
_DISPLAY = re.compile(r'<div class="arithmatex">\\\[(.*?)(?:\\tag\{(\d+)\})?\s*\\\]</div>', re.DOTALL)
# Without braces, these get the spacing of an operator between two terms.
_UNARY = re.compile(r"(?<=\()-|\\partial|\\nabla")
_TALLEST_EM = 8
# The formulas' font is smaller than the text's at the same nominal size.
_UNITS_PER_EM = ziamath.config.math.fontsize / 1.12

ziamath.config.math.color = "currentColor"
ziamath.config.precision = 2


@cache
def _svg(escaped: str, *, inline: bool) -> str:
    latex = " ".join(html.unescape(escaped).split())
    formula = ziamath.Latex(_UNARY.sub(r"{\g<0>}", latex), inline=inline)
    if unknown := re.search(r"\\[a-zA-Z]+", formula.mathmlstr()):  # The converter passes these on as text.
        raise PluginError(f"The formula {latex} has the unknown command {unknown[0]}.")
    svg = formula.svgxml()
    _, top, width, height = (float(each) / _UNITS_PER_EM for each in svg.get("viewBox").split())
    if height > _TALLEST_EM:  # The renderer stretches \left( without end around a sum.
        raise PluginError(f"The formula {latex} is drawn {height:.0f} lines high. Write \\Bigl( and \\Bigr) in it.")
    del svg.attrib["width"], svg.attrib["height"]
    size = f"width: {width:.3f}em; vertical-align: {-top - height:.3f}em"
    svg.attrib |= {"class": "formula", "role": "img", "aria-label": latex, "style": size}
    return ElementTree.tostring(svg, encoding="unicode")


def _equation(match: re.Match[str]) -> str:
    number = f"<span>({match[2]})</span>" if match[2] else ""
    return f'<div class="equation"><div>{_svg(match[1], inline=False)}</div>{number}</div>'


def on_page_content(content: str, **_: object) -> str:
    return _INLINE.sub(lambda match: _svg(match[1], inline=True), _DISPLAY.sub(_equation, content))
