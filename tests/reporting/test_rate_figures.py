import pytest
from report_helpers import results_with

from beamhaul.reporting.findings import Findings
from beamhaul.reporting.rate_figures import rate_against_fronthaul


@pytest.mark.parametrize("unlimited", [200, 600, 2000])
def test_the_label_of_the_crossing_stays_inside_its_panel(unlimited):
    rates = {
        "data-sharing": [90, 120, 150, 160],
        "compression": [30, 100, 180, 190],
        "full-cooperation": [unlimited] * 4,
    }
    figure = rate_against_fronthaul(Findings(results_with(rates)))
    figure.draw_without_rendering()
    (label,) = (text for axes in figure.axes for text in axes.texts if text.get_text() == "crossing")
    assert label.axes.bbox.count_contains(label.get_window_extent().corners()) == 4
