"""What a report says of single links: their worth, and capacities that differ in one."""

import numpy as np
import pytest
from report_helpers import results_with

from beamhaul import Problem, compare, solve
from beamhaul.reporting.answer import answer
from beamhaul.reporting.findings import Findings
from beamhaul.reporting.price_section import prices_section
from beamhaul.reporting.rate_figures import rate_against_fronthaul
from beamhaul.reporting.tables import comparison_table

pytestmark = [pytest.mark.usefixtures("short_search"), pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning")]


def said_of_prices(results):
    return prices_section(Findings(results)).paragraphs[0]


def test_a_link_with_whole_mantissas_is_priced_over_a_real_step():
    """Station 0 has room for one antenna's 1.78 Gbit/s and not for two; station 1 has room for both."""
    radios = {"antennas": 2, "carrier": "NR 100MHz 30kHz", "mantissa_widths": [9], "fronthaul_bps": [3.5e9, 4e9]}
    problem = Problem(channel=np.eye(4), power_w=1e3, noise_w=1, **radios)
    results = compare(problem, strategies="compression", fronthaul="100%")
    stream_bps = solve(problem, "compression").sum_rate_bps / 3
    assert results["fronthaul_price"].values.ravel() == pytest.approx([stream_bps / 3.5e9, 0], abs=1e-3)
    assert "it helps most at “0”" in said_of_prices(results)


@pytest.mark.parametrize(
    ("prices", "words"),
    [
        ([0.2, 0.7], "it helps most at “pico 0.1”"),
        ([0.7, 0.70001], "no one fronthaul link helps most"),
        ([[0.2, 0.7], [0.8, 0.5]], "no one fronthaul link helps most"),
        ([4e-10, 1e-5], "helps at no station"),
    ],
)
def test_a_link_is_named_only_for_a_real_difference(prices, words):
    results = results_with({"hybrid": [100]}, (1.0, 1.0))
    results["fronthaul_price"][:] = prices
    assert words in said_of_prices(results)


def test_capacities_that_differ_in_one_link_are_named_by_it_and_not_joined():
    problem = Problem(channel=np.eye(3) + 0.1, power_w=1e6, noise_w=1, bandwidth_hz=1e9, fronthaul_bps=10e9)
    upgrades = [{"0": "25 Gbps"}, {"2": "25 Gbps"}, "100%"]
    results = compare(problem, strategies=["data-sharing", "compression"], fronthaul=upgrades)
    assert results["capacity"].values.tolist() == ["25000 on 0", "25000 on 2", "10000"]
    table = comparison_table(findings := Findings(results))
    assert [row[0] for row in table.rows] == ["10", "25 on 0", "25 on 2"]
    assert (table.title, table.headings[0]) == ("Mean sum rate (Gbit/s)", "Fronthaul (Gbit/s)")
    assert {line.get_linestyle() for line in rate_against_fronthaul(findings).axes[0].lines} == {"None"}
    assert "cross" not in " ".join(answer(findings))
