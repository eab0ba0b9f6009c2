import csv
import io
import shutil
import warnings

import matplotlib
import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib.text import Text
from place_helpers import SITES, write_places
from report_helpers import in_browser, results_with
from solver_helpers import shortened_search
from study_helpers import SMALL, best_link

import beamhaul
from beamhaul.cli.app import app
from beamhaul.model.strategies import ALL_STRATEGIES
from beamhaul.reporting import style
from beamhaul.reporting.findings import Findings
from beamhaul.reporting.map_figure import network_map
from beamhaul.reporting.study_report import study_page
from beamhaul.reporting.words import without_repeats
from beamhaul.studies.results.file import save_results

MARKUP = "<script>document.title='run'</script><img src=x>"
FORMULA, MATHS = "=1+1", r"$\frac{$ 5 $"
FIGURES = ["rate-distributions", "rate-against-fronthaul", "link-use", "link-prices", "map"]
ONE_QUICK_SLOT = {
    "drops": 1,
    "users": 3,
    "weights": "fixed",
    "strategies": best_link,
    "fronthaul": "10Mbps",
    "slots": 1,
    "workers": 1,
}


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    """The folder of a study in which every name that a user can choose is awkward."""
    folder = tmp_path_factory.mktemp("hostile")
    with (folder / "sites.csv").open("w", newline="", encoding="utf-8") as file:
        rows = [[MARKUP, 0, 0], [FORMULA, 300, 0], [MATHS, 0, 300], ["駅" + "w" * 200, 300, 300]]
        csv.writer(file).writerows([["name", "x", "y"], *rows])
    names = {"data-sharing": FORMULA, "compression": MATHS, "hybrid": "_" + MARKUP}
    curves = [{"strategy": strategy, "name": name} for strategy, name in names.items()]
    settings = {"title": MARKUP, "strategies": curves, "fronthaul": ["20 Mbps", "80 Mbps"], "slots": 2, "drops": 2}
    with shortened_search(), warnings.catch_warnings():
        warnings.simplefilter("ignore", beamhaul.BeamhaulWarning)
        beamhaul.compare(folder / "sites.csv", users=6, out=folder / "out", workers=1, **settings)
    return folder / "out"


def drawn(results):
    """Each figure of the report by its name, laid out."""
    figures = {}
    for section in study_page(Findings(results)).sections:
        for picture in section.pictures:
            with style.house_style(), warnings.catch_warnings():
                warnings.filterwarnings("error", category=RuntimeWarning)
                figures[picture.name] = picture.draw()
                style.lay_out(figures[picture.name])
    return figures


def test_a_browser_shows_the_whole_page_on_a_phone_with_names_as_text(hostile):
    shown = in_browser(hostile / "report.html", width=400)
    assert shown["title"] == MARKUP
    assert all(name in shown["text"] for name in (MARKUP, FORMULA, MATHS, "駅"))
    assert "script" not in shown["tags"]
    assert shown["image_widths"] == [2100] * len([*FIGURES, "coverage"])
    assert set(shown["addresses"]) == {"data:"}
    assert shown["overflow"] == 0
    assert shown["text"].index("By mean sum rate") < shown["text"].index(shown["headings"][0])


def test_figures_are_saved_for_a_paper(hostile):
    for name in FIGURES:
        assert (hostile / "figures" / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        pdf = (hostile / "figures" / f"{name}.pdf").read_bytes()
        assert b"/FontFile2" in pdf
        assert b"/Type3" not in pdf


def test_the_summary_holds_no_formula(hostile):
    rows = list(csv.DictReader(io.StringIO((hostile / "summary.csv").read_text(encoding="utf-8-sig"))))
    assert [row["strategy"] for row in rows[::2]] == ["'" + FORMULA, MATHS, "_" + MARKUP]
    assert all(float(row["sum_rate_bps"]) > 0 and float(row["median_rate_bps_ci"]) >= 0 for row in rows)


def test_the_command_draws_the_same_page_whatever_the_callers_style(hostile, tmp_path):
    with matplotlib.rc_context({"lines.linewidth": 9, "text.usetex": True}):
        ran = CliRunner().invoke(app, ["report", str(hostile), "--out", str(tmp_path)])
        assert matplotlib.rcParams["lines.linewidth"] == 9
    assert (ran.exit_code, ran.stdout.strip()) == (0, str(tmp_path / "report.html"))
    assert (tmp_path / "report.html").read_bytes() == (hostile / "report.html").read_bytes()


@pytest.mark.parametrize("name", ["report.html", "summary.csv"])
def test_another_file_of_the_same_name_is_not_replaced(hostile, tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(beamhaul.InputError, match="--overwrite"):
        beamhaul.report(hostile, out=tmp_path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]


def test_what_is_not_a_whole_result_gets_one_message(tmp_path):
    save_results(results_with({"hybrid": [1]}).drop_vars("link_sharing"), tmp_path / "cut.nc")
    (tmp_path / "text.nc").write_text("rates")
    for name in ("cut.nc", "text.nc", "absent.nc"):
        ran = CliRunner().invoke(app, ["report", str(tmp_path / name)])
        assert (ran.exit_code, ran.stderr.count("\n")) == (2, 1)
    with pytest.raises(beamhaul.InputError, match="with lists"):
        beamhaul.report(results_with({"hybrid": [1]}).sel(strategy="hybrid"), out=tmp_path)


def test_the_curves_are_the_rates_and_differ_without_colour():
    rates = {"data-sharing": [9, 12], "compression": [3, 15], "hybrid": [10, 16], "full-cooperation": [20, 20]}
    figures = drawn(results_with(rates))
    lines = figures["rate-against-fronthaul"].axes[0].lines
    assert [list(line.get_ydata()) for line in lines] == list(rates.values())
    (arrow,) = figures["rate-against-fronthaul"].axes[0].texts
    assert arrow.xy == pytest.approx((60 * 2 ** (2 / 3), 11))
    steps = figures["rate-distributions"].axes[1].lines[0]
    assert (list(steps.get_xdata()), list(steps.get_ydata())) == ([3] * 5, [0, 0.25, 0.5, 0.75, 1])
    looks = style.looks_of([*ALL_STRATEGIES, "data-sharing", "full-cooperation", *["custom"] * 6])
    assert len({(look.dashes, look.marker) for look in looks}) == len(looks)


@pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning")
def test_a_problem_without_positions_bandwidth_or_limit():
    problem = beamhaul.Problem(channel=np.eye(2), power_w=10, noise_w=1)
    figures = drawn(beamhaul.compare(problem, fronthaul=["inf"], workers=1))
    assert list(figures) == FIGURES[:3]
    assert "Long-run user rate (bit/s/Hz)" in [text.get_text() for text in figures[FIGURES[0]].findobj(Text)]


@pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning")
def test_own_strategies_that_fail_or_have_no_fronthaul(hostile, tmp_path):
    def broken(problem):
        raise RuntimeError("no luck")

    settings = {"strategies": [best_link, broken], "fronthaul": ["0", "40/20", "inf"], "drops": 1, "slots": 2}
    (tmp_path / "figures").mkdir()
    shutil.copy(hostile / "figures" / "map.pdf", tmp_path / "figures" / "link-prices.pdf")
    (tmp_path / "figures" / "link-prices.png").write_text("mine")
    results = beamhaul.compare(SMALL, out=tmp_path, workers=1, **settings)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "only “best_link” has a result" in page
    assert "no luck" in page
    assert results["rate_bps"].sel(strategy="broken").isnull().all()
    assert sorted(file.stem for file in tmp_path.glob("figures/*.pdf")) == sorted({*FIGURES} - {"link-prices"})
    assert (tmp_path / "figures" / "link-prices.png").read_text() == "mine"


@pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning")
@pytest.mark.parametrize(
    ("frequency", "words"),
    [(None, "holds for a carrier at 2 GHz"), ("20GHz", "to 20 GHz, by +20.0 dB on every channel")],
)
def test_the_report_of_a_site_list_says_which_frequency_it_holds_for(tmp_path, frequency, words):
    results = beamhaul.compare(
        write_places(tmp_path, SITES), channel_model="paper", frequency=frequency, **ONE_QUICK_SLOT
    )
    assert words in repr(study_page(Findings(results)))
    assert "2 GHz" not in repr(study_page(Findings(results_with({"hybrid": [1, 2]}))))


@pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning")
def test_the_map_tells_twelve_tiers_apart(tmp_path):
    sites = [{"x": 100 * n, "y": 40 * (n % 3), "tier": f"kind {n}", "power": "1W"} for n in range(12)]
    findings = Findings(beamhaul.compare(write_places(tmp_path, sites), **ONE_QUICK_SLOT))
    assert findings.capacity(0) == "10 Mbit/s"
    assert without_repeats("80/40/40/40 Mbit/s") == "80/3×40 Mbit/s"
    (legend,) = network_map(findings).legends
    keys = dict(zip((text.get_text() for text in legend.texts), legend.legend_handles, strict=True))
    assert len({(keys[site["tier"]].get_marker(), keys[site["tier"]].get_markerfacecolor()) for site in sites}) == 12
