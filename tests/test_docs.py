"""The manual's examples run, and its links lead somewhere."""

import inspect
import re
import runpy
from pathlib import Path

import pytest

import beamhaul
from beamhaul.solvers.search.tuning import Tuning

pytestmark = pytest.mark.usefixtures("short_search", "rough_figures")

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIAL = ROOT / "docs" / "tutorial.md"  # Its examples need its commands' results: see test_tutorial.py.


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(page) and page != TUTORIAL], ids=lambda page: page.name
)
def test_a_pages_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("beamhaul.studies.running.runner.local_cores", lambda: 1)  # Workers take longer to start.
    namespace = {"__name__": "example"}
    for example in examples(page):
        exec(compile(example, page.name, "exec"), namespace)
    assert "beamhaul" in namespace


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)[^)]*\)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_page_of_settings_is_that_of_the_declarations():
    hook = runpy.run_path(str(ROOT / "docs" / "hooks" / "settings.py"))
    page = hook["PAGE"].read_text(encoding="utf-8")
    assert page == hook["page"](), "Run: python docs/hooks/settings.py"
    assert [name for name in inspect.signature(beamhaul.plan).parameters if f"| `{name}`" not in page] == ["source"]


def test_the_page_of_the_search_gives_each_constant_its_value():
    stated = re.findall(r"`(\w+)` = ([\d.]+)", (ROOT / "docs" / "search.md").read_text(encoding="utf-8"))
    constants = {name: field.default for name, field in Tuning.fields.items()}
    assert {"effort": 1} | {name: float(value) for name, value in stated} == constants


def test_every_public_name_loads_and_is_in_the_manual():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert [name for name in beamhaul.__all__ if getattr(beamhaul, name) is None or name not in manual] == []
