"""Studies, reports and plans of the functional splits."""

import re

import pytest
from file_helpers import FIXTURES
from split_helpers import NR

import beamhaul
from beamhaul.model.strategies import SPLITS
from beamhaul.reporting.answer import answer
from beamhaul.reporting.findings import Findings
from beamhaul.reporting.plan_words import plan_answer, plan_table
from beamhaul.studies.results.links import by_link, loads_bps

pytestmark = [
    pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning"),
    pytest.mark.usefixtures("short_search", "rough_figures"),
]

SITE = {"preset": "uma", "cells": 1, "users_per_cell": 6, "antennas": 8, "carrier": NR, "mantissa_widths": [9]}
SHORT = {"weights": "fixed", "slots": 1, "drops": 1, "workers": 1}


def test_the_report_names_each_split_with_the_standard_link_that_it_needs(tmp_path):
    fronthaul = ["1 Gbps", "8 Gbps", "60 Gbps"]
    results = beamhaul.compare(strategies=SPLITS, fronthaul=fronthaul, out=tmp_path, **SITE, **SHORT)
    rates = results["rate_bps"].sum("user").squeeze()
    assert results["failed_slots"].sum() == 0
    assert (rates.diff("capacity") >= 0).all()
    assert (results["trunk_used_bps"] <= results["trunk_bps"] * (1 + 1e-6)).all()
    assert loads_bps(results)[..., -1:] == pytest.approx(results["trunk_used_bps"].values)
    assert by_link(results, "fronthaul_shared_bps")[SPLITS.index("split-8")] == pytest.approx(0, abs=1)
    (words,) = (each for each in answer(Findings(results)) if each.startswith("Of these capacities"))
    assert "split-6 needs 8 Gbit/s, on 10GbE" in words
    assert "split-8 needs 60 Gbit/s, on 3 × CPRI option 10" in words
    assert words in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_plan_names_the_standard_link():
    plan = beamhaul.plan(strategies=["split-8", "split-6"], target="80%", tolerance=0.2, **SITE, **SHORT)
    assert plan.best == ("split-6",)
    assert plan["split-6"].standard_links == {"macro": "10GbE"}
    assert "CPRI option" in plan["split-8"].standard_links["macro"]
    assert "In standard links, split-6 needs 10GbE and split-8 needs" in " ".join(plan_answer(plan))
    assert "Standard link" in plan_table(plan).headings
    assert "bundles of 4 blocks" in plan.wire


def test_a_study_of_a_split_without_a_carrier_is_refused_at_once():
    with pytest.raises(beamhaul.InputError, match="split-8 needs a carrier"):
        beamhaul.Study(strategies="split-8")


def test_a_decimal_comma_is_not_read_as_two_wire_factors():
    with pytest.raises(beamhaul.InputError, match="one factor or two"):
        beamhaul.Study(carrier=NR, wire_factors="1,04")


@pytest.mark.parametrize(
    ("file", "words"),
    [
        ("results-v1-carrier.nc", "1.04 bits for each of data.*every resource element"),
        ("results-v2-splits.nc", "1,500 bytes.*64 %"),
    ],
)
def test_stored_results_are_reported_with_their_own_wire(tmp_path, file, words):
    page = beamhaul.report(FIXTURES.parent / file, out=tmp_path).read_text(encoding="utf-8")
    assert re.search(words, page)
