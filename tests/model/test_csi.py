import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from beamhaul import STRATEGIES, HexagonalNetwork, Problem, solve
from beamhaul.model.csi import on_true_channel, with_partial_csi
from beamhaul.model.rates import achievable_bps

NETWORK = HexagonalNetwork(preset="multi-antenna", cells=1, users_per_cell=5)


def test_the_strongest_stations_are_those_heard_loudest():
    truth = Problem(channel=[[1.0, 2.0, 3.0]], power_w=[100, 1, 1], noise_w=1)
    seen = with_partial_csi(truth, 2)
    assert seen.allowed[:, 0].tolist() == [True, False, True]
    assert seen.channel[0, 0].tolist() == [1, 0, 3]
    assert seen.unknown_gain[:, 0].tolist() == [0, 4, 0]


def test_nothing_of_an_unknown_links_fading_is_seen():
    drop = NETWORK.drop()
    truth = drop.problem(0)
    seen = with_partial_csi(truth, 2, drop.gain)
    other = with_partial_csi(truth.replace(channel=np.where(seen.channel == 0, 1e-3, truth.channel)), 2, drop.gain)
    for field in ("channel", "allowed", "unknown_gain"):
        assert (getattr(seen, field) == getattr(other, field)).all()


@given(
    strategy=st.sampled_from(STRATEGIES),
    method=st.sampled_from(["fast", "paper"]),
    known=st.integers(1, 3),
    seed=st.integers(0, 1000),
)
@pytest.mark.usefixtures("short_search")
@pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning")
def test_rates_on_the_true_channel_keep_every_limit(strategy, method, known, seed):
    drop = NETWORK.drop(seed)
    truth = drop.problem(0, fronthaul_bps=NETWORK.capacity_bps("160/60"))
    seen = with_partial_csi(truth, known, drop.gain)
    scored = on_true_channel(solve(seen, strategy, method), truth)
    assert scored.sum_rate_bps > 0
    assert (scored.links.sum(axis=0) <= known).all()
    sent = scored.beamformers, scored.quantization_noise_w, scored.error_feedback
    assert (scored.rate_bps <= achievable_bps(truth, *sent)).all()
    if "cooperation" not in strategy:
        assert (scored.fronthaul_used_bps <= truth.fronthaul_bps * (1 + 1e-9)).all()


def test_an_unknown_link_interferes_with_its_true_strength():
    truth = Problem(channel=[[1, 0.1], [0.1, 1]], power_w=10, noise_w=1)
    planned = solve(with_partial_csi(truth, 1, np.array([[1, 0.04], [0.04, 1]])), "full-cooperation")
    assert planned.rate_bps == pytest.approx(np.log2(1 + 10 / 1.4), rel=1e-4)
    assert on_true_channel(planned, truth).rate_bps == pytest.approx(np.log2(1 + 10 / 1.1), rel=1e-4)
