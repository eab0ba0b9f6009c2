"""Verdicts, leads and plans rest on what real quantizers deliver."""

import json
import math

import numpy as np
import pytest
from file_helpers import run

import beamhaul
from beamhaul import BeamhaulWarning, Problem, Solution, compare, save_problem
from beamhaul.model.signals.validity import rate_at_risk
from beamhaul.reporting.answer import answer
from beamhaul.reporting.findings import Findings
from beamhaul.reporting.plan_words import plan_answer
from beamhaul.studies.results.summary import summarize, winners

pytestmark = pytest.mark.usefixtures("short_search", "no_report")

PARENTS = ["data-sharing", "compression"]
# Eight stations send one user one signal. In the model their errors average out, and on signals they add up.
ONE_BEAM = Problem(channel=np.ones((1, 8)), power_w=1e3, noise_w=1, fronthaul_bps=2, quantizer="entropy-coded")
ONE_LINK = Problem(channel=[[1.0]], power_w=255, noise_w=1)
ENTROPY_CODED_GAP = math.pi * math.e / 6


@pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning")
def test_the_lead_is_that_on_signals():
    results = compare(ONE_BEAM, strategies=PARENTS, fronthaul=[2])
    solution = beamhaul.solve(ONE_BEAM, "compression")
    measured = np.log2(1 + 10 ** (beamhaul.verify(ONE_BEAM, solution, symbols=12_000).signals.sinr_db[0] / 10))
    summary = summarize(results).isel(capacity=0)
    assert measured < 0.7 * solution.sum_rate_bps
    assert summary["sum_rate_bps"].values == pytest.approx([2, solution.sum_rate_bps])
    assert summary["sum_rate_on_signals_bps"].values == pytest.approx([2, measured], rel=0.06)
    assert Findings(results).lead(1, 0, 0).fraction == pytest.approx(measured / 2 - 1, abs=0.07)


def test_no_winner_is_named_that_loses_on_signals():
    """At 16 bits a uniform quantizer has 3.35 dB more noise than the model, which costs over one bit/s/Hz."""
    problem = Problem(channel=[[1.0]], power_w=1e9, noise_w=1, quantizer="uniform")

    def shares_14(seen):
        return Solution(seen, [[math.sqrt(2**14 - 1)]], shared=True)

    with pytest.warns(BeamhaulWarning, match="The verdict and plans count that"):
        results = compare(problem, strategies=["compression", shares_14], fronthaul=[16], workers=1)
    assert (winners(results, on_signals=False), winners(results)) == ([["compression"]], [["shares_14"]])
    assert "shares_14” is best" in answer(Findings(results))[0]


def test_chance_in_the_noise_is_not_taken_for_a_loss():
    problem = Problem(channel=np.eye(3) + 0.3, power_w=10, noise_w=1, fronthaul_bps=16, quantizer="entropy-coded")
    assert rate_at_risk(beamhaul.solve(problem, "compression")) < 1e-4


def test_an_ideal_winner_has_the_real_one_beside_it(tmp_path):
    """With 8 bits, an ideal quantizer leaves an SNR of 255, or 8 bit/s/Hz; an entropy-coded one 179, or 7.5."""
    problem = ONE_LINK.replace(power_w=1e9)

    def shares_less(seen):
        return Solution(seen, [[math.sqrt(2**7.8 - 1)]], shared=True)

    with pytest.warns(BeamhaulWarning, match="With a real one, compression would not win"):
        results = compare(problem, strategies=["compression", shares_less], fronthaul=[8], workers=1)
    real = summarize(results)["sum_rate_on_signals_bps"].values.ravel()
    assert real == pytest.approx([math.log2(1 + 255 / ENTROPY_CODED_GAP), 7.8], rel=0.01)
    assert answer(Findings(results))[0] == (
        "By mean sum rate, compression is best at 8 bit/s/Hz. That is with an ideal quantizer, which no radio has. "
        "With the best real one (entropy-coded), “shares_less” is best at 8 bit/s/Hz."
    )
    save_problem(problem, file := tmp_path / "link.npz")
    flags = ["--strategies", ",".join(PARENTS), "--fronthaul", 8, "--json", "--out", tmp_path / "out"]
    printed = json.loads(run("compare", file, *flags).stdout)
    assert (printed["ideal_winners"], printed["winners"]) == ({"8": PARENTS}, {"8": ["data-sharing"]})


def test_a_users_ideal_quantizer_keeps_its_bits_on_signals():
    def quantizes(seen):
        return Solution(seen, [[math.sqrt(255)]], quantization_noise_w=1.0)

    results = compare(ONE_LINK.replace(power_w=256, noise_w=1e-9), strategies=quantizes, fronthaul=[8], workers=1)
    assert results["rate_at_risk"].item() == pytest.approx(1 - math.log2(1 + 255 / ENTROPY_CODED_GAP) / 8, abs=0.01)


def test_a_plan_for_an_ideal_quantizer_has_the_real_one_beside_it():
    """An SNR of 63 takes an SQNR of 84 on this link, so 2^b − 1 is 84 times the gap."""
    found = beamhaul.plan(ONE_LINK, target="75%", strategies="compression")
    assert found["compression"].total_fronthaul_bps == pytest.approx(math.log2(85), rel=1e-3)
    real = found.with_real_quantizer["compression"].total_fronthaul_bps
    assert real == pytest.approx(math.log2(1 + 84 * ENTROPY_CODED_GAP), rel=0.03)
    assert "ideal quantizer, which no radio has" in plan_answer(found)[1]


@pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning")
def test_a_plan_reaches_its_target_on_signals():
    found = beamhaul.plan(ONE_BEAM, target="5 bit/s/Hz", strategies="compression", tolerance=0.02)
    problem = ONE_BEAM.replace(fronthaul_bps=found["compression"].fronthaul_bps)
    signals = beamhaul.verify(problem, beamhaul.solve(problem, "compression"), symbols=12_000).signals
    assert np.log2(1 + 10 ** (signals.sinr_db[0] / 10)) == pytest.approx(5, rel=0.05)


@pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning")
def test_least_power_counts_the_power_that_makes_up_for_a_real_quantizer():
    """An SINR of s takes s (1 + q) / (1 − s q) with quantization noise q times the signal."""
    results = compare(ONE_LINK, strategies="compression", fronthaul=[6], goal="min-power", required_bps=4)
    ideal, real = (15 * (1 + gap / 63) / (1 - 15 * gap / 63) for gap in (1, ENTROPY_CODED_GAP))
    summary = summarize(results)
    assert summary["total_power_w"].item() == pytest.approx(ideal, rel=1e-3)
    assert summary["total_power_on_signals_w"].item() == pytest.approx(real, rel=0.05)
