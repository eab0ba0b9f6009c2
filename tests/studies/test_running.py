"""What a study computes, against closed forms and against the same work done by hand."""

import json
import tracemalloc

import numpy as np
import pytest
from study_helpers import SMALL, assert_same_numbers, best_link, small_study, squeezed

import beamhaul
from beamhaul import STRATEGIES, BeamhaulWarning, Curve, Problem, Solution, compare, solve
from beamhaul.files.problems import load_problem
from beamhaul.model.csi import on_true_channel, with_partial_csi
from beamhaul.solvers.solve import Solver
from beamhaul.studies.running.runner import Runner

pytestmark = [
    pytest.mark.filterwarnings("ignore:.*(have not settled|real quantizers)"),
    pytest.mark.usefixtures("short_search"),
]

ONE_LINK = Problem(channel=[[1.0]], power_w=255, noise_w=1)


def test_one_link_gives_its_closed_forms():
    results = compare(ONE_LINK, fronthaul=[2, 6, 20]).pipe(squeezed)
    rates, bits = results["rate_bps"], np.array([2, 6, 20])
    assert rates.sel(strategy="data-sharing").values == pytest.approx([2, 6, 8], rel=1e-5)
    assert rates.sel(strategy="compression").values == pytest.approx(np.log2(256 / (1 + 255 / 2.0**bits)), rel=1e-5)
    assert rates.sel(strategy="full-cooperation").values == pytest.approx(8, rel=1e-5)
    compression = results.sel(strategy="compression")
    assert compression["fronthaul_compressed_bps"].values == pytest.approx(bits, rel=1e-4)
    assert compression["power_w"].values == pytest.approx(255, rel=1e-5)
    assert results["shared_fraction"].sel(strategy=["data-sharing", "compression"]).values.tolist() == [
        [1] * 3,
        [0] * 3,
    ]
    assert (results["cluster_size"] == 1).all()


@pytest.mark.parametrize("priority", [[1, 1, 1], [2, 1, 1]])
def test_proportional_fairness_shares_time_by_priority(priority):
    """One antenna serves one user at a time, and the sum of logarithms is greatest with those shares."""
    problem = Problem(channel=[[1.0], [3.0], [10.0]], power_w=10, noise_w=1, weights=priority)
    results = compare(problem, strategies="full-cooperation", weights="proportional-fair", slots=120, workers=1)
    alone = np.log2(1 + 10 * np.array([1, 9, 100]))
    assert results["rate_bps"].values[0, 0, 0] / alone == pytest.approx(np.array(priority) / sum(priority), abs=0.02)


def test_fairness_follows_the_rates_that_the_fronthaul_delivers():
    problem = Problem(channel=[[1.0], [100.0]], power_w=100, noise_w=1)
    results = compare(problem, strategies="data-sharing", fronthaul=[2], weights="proportional-fair", slots=20)
    assert results["rate_bps"].values[0, 0, 0] == pytest.approx([1, 1], abs=0.11)


def test_every_strategy_and_capacity_sees_the_same_channels():
    seen = {"a": [], "b": []}

    def recording(name):
        return Curve(strategy=lambda p: seen[name].append(p.channel.tobytes()) or best_link(p), name=name)

    compare(small_study(strategies=[recording("a"), recording("b")], drops=2), workers=1)
    channels = [SMALL.problem(drop=drop, slot=slot).channel.tobytes() for drop in range(2) for slot in range(5)]
    assert sorted(seen["a"]) == sorted(seen["b"]) == sorted(channels * 2)
    assert len(set(channels)) == 10


def test_fixed_weights_give_the_mean_of_each_slots_sweep():
    study = small_study(weights="fixed", slots=35, strategies=["compression", "full-cooperation"])
    sweeps = [
        beamhaul.sweep(SMALL.problem(slot=slot), ["compression", "full-cooperation"], study.capacities_bps)
        for slot in range(35)
    ]
    rates = np.array([[[each.rate_bps for each in curve] for curve in sweep.values()] for sweep in sweeps])
    results = compare(study, workers=1).isel({"drop": 0})
    assert results["rate_bps"].values == pytest.approx(rates.mean(axis=0), rel=1e-12)
    for count in results["snapshot"].values:
        assert results["running_rate_bps"].sel(snapshot=count).values == pytest.approx(rates[:count].mean(axis=0))


@pytest.mark.parametrize("weights", ["proportional-fair", "fixed"])
def test_clustered_knowledge_holds_in_every_strategy(weights):
    results = compare(small_study(strategies=STRATEGIES, known_stations=2, weights=weights), workers=1)
    assert results["failed_slots"].sum() == 0
    assert ((results["cluster_size"] >= 1) & (results["cluster_size"] <= 2)).all()
    used = (results["fronthaul_shared_bps"] + results["fronthaul_compressed_bps"]) / results["fronthaul_bps"]
    assert (used.isel(strategy=results["fronthaul_limited"]) <= 1 + 1e-9).all()


def test_clustered_knowledge_is_scored_on_the_true_channel():
    network = SMALL.replace(cells=7, users_per_cell=2)
    results = compare(network, strategies="compression", fronthaul="160/80", known_stations=2, drops=1, slots=1)
    truth = network.problem(fronthaul="160/80")
    planned = solve(with_partial_csi(truth, 2, network.drop().gain), "compression")
    assert results["rate_bps"].values[0, 0, 0] == pytest.approx(on_true_channel(planned, truth).rate_bps)
    assert results["rate_bps"].values[0, 0, 0] != pytest.approx(planned.rate_bps)


@pytest.mark.parametrize("known", ["all", 2])
def test_a_function_is_scored_like_a_built_in_strategy(known):
    study = small_study(strategies=["data-sharing", lambda p: solve(p, "data-sharing")], known_stations=known)
    rates = compare(study, workers=1)["rate_bps"]
    assert (rates.sel(strategy="custom") == rates.sel(strategy="data-sharing")).all()


@pytest.mark.parametrize(
    "cheat",
    [
        lambda problem: solve(problem, "full-cooperation"),
        lambda problem: solve(problem.replace(fronthaul_bps=np.inf), "data-sharing"),
    ],
)
def test_a_function_cannot_escape_the_fronthaul(cheat):
    assert compare(ONE_LINK, strategies=cheat, fronthaul=[2])["rate_bps"].item() == pytest.approx(2)


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (lambda problem: solve(problem.replace(power_w=1e3), "data-sharing"), "over its limit of 255 W"),
        (lambda problem: problem.channel, "returned ndarray"),
    ],
)
def test_an_answer_that_is_not_valid_counts_as_failed(function, reason, tmp_path):
    with pytest.warns(BeamhaulWarning, match=reason), Runner(tmp_path / "checkpoints") as runner:
        results = runner.run(beamhaul.Study(network={"channels": ONE_LINK}, strategies=function, fronthaul=[20]))
    assert results["failed_slots"].item() == 1
    assert np.isnan(results["rate_bps"].item())


@pytest.mark.parametrize("weights", ["proportional-fair", "fixed"])
def test_a_failed_slot_is_saved_and_never_counted_as_zero(weights, tmp_path):
    def fragile(problem):
        if problem.channel.item() == 2:
            raise np.linalg.LinAlgError("singular")
        return Solution(problem, [[1.0]])

    channels = np.array([1, 2, 1, 2, 2, 2, 2, 1], complex).reshape(-1, 1, 1)
    network = {"channels": channels, "axes": "slot,user,antenna", "power": 1, "noise": 1}
    study = beamhaul.Study(network=network, strategies=fragile, fronthaul=[9], weights=weights)
    for _ in ("first", "resumed"):
        with pytest.warns(BeamhaulWarning, match="fragile failed in 5 of 8 slots.*singular"):
            results = Runner(tmp_path / "checkpoints", workers=1).run(study)
        assert results["rate_bps"].item() == pytest.approx(1)
    saved = sorted((tmp_path / "failed").iterdir())
    assert [load_problem(path).channel.item() for path in saved] == [2, 2, 2]
    assert str(saved[0]) in json.loads(results.attrs["notes"])[0]


def test_one_failing_strategy_does_not_take_its_sweep_with_it(monkeypatch, tmp_path):
    def fragile(solver, problem, strategy, *others):
        if strategy == "compression" and problem.n_users == SMALL.n_users:
            raise ZeroDivisionError
        return sound(solver, problem, strategy, *others)

    sound = Solver.solve
    monkeypatch.setattr(Solver, "solve", fragile)
    with pytest.warns(BeamhaulWarning, match="compression failed in 10 of 10"):
        results = Runner(tmp_path / "checkpoints", workers=1).run(small_study(weights="fixed"))
    assert results["failed_slots"].sum(["capacity", "drop"]).values.tolist() == [0, 10]
    assert (results["rate_bps"].sel(strategy="data-sharing").sum("user") > 0).all()


def solves(store, *studies):
    """The results, and how many solves were needed for them."""
    told = []
    results = Runner(store, workers=1, progress=told.append).run_all(studies)
    assert (told[-1].done, told[-1].seconds_left) == (told[-1].total, 0)
    return results, told[-1].total - told[-1].resumed


def test_work_that_studies_have_in_common_is_done_once(tmp_path):
    study = small_study(strategies=["compression", "full-cooperation"])
    renamed = study.replace(strategies=Curve(strategy="compression", name="other"), fronthaul="160/80", title="x")
    (both, one), count = solves(tmp_path, study, renamed)
    assert count == (2 + 1) * 5
    assert (one["rate_bps"].values[0, 0] == both["rate_bps"].values[0, 1]).all()
    assert solves(tmp_path, study.replace(fronthaul=["40/20", "80/40"]))[1] == 5


def test_more_slots_continue_a_shorter_run(tmp_path):
    solves(tmp_path, small_study(slots=5))
    [continued], count = solves(tmp_path, small_study(slots=9))
    assert count == 4 * 4
    assert_same_numbers(continued, compare(small_study(slots=9), workers=1))
    assert_same_numbers(solves(tmp_path, small_study(slots=3))[0][0], compare(small_study(slots=3), workers=1))


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"method": "fast"},
        {"start": "matched-filter"},
        {"paper": {"tau": 1e-5}},
        {"known_stations": 2},
        {"weights": "fixed"},
        {"fronthaul": "41/20"},
        {"strategies": "compression-fixed"},
        {"network": SMALL.replace(snr_gap="8 dB")},
    ],
)
def test_a_checkpoint_never_serves_other_work(change, tmp_path):
    study = small_study(strategies="compression", fronthaul="40/20", method="paper", slots=1)
    solves(tmp_path, study)
    assert solves(tmp_path, study.replace(**change))[1] == 1
    assert study.replace(**change).fingerprint != study.fingerprint


def test_work_of_another_solver_is_neither_reused_nor_replaced_unasked(tmp_path, monkeypatch, no_report):
    settings, told = {"fronthaul": [2, 6], "out": tmp_path, "workers": 1}, []
    compare(ONE_LINK, **settings)
    for module in ("running.jobs", "description.study"):
        monkeypatch.setattr(f"beamhaul.studies.{module}.package_digest", lambda: "after an upgrade")
    with pytest.raises(beamhaul.InputError, match="a run of other code"):
        compare(ONE_LINK, **settings)
    compare(ONE_LINK, **settings, overwrite=True, progress=told.append)
    assert (told[-1].resumed, told[-1].done) == (0, told[-1].total)


def test_a_damaged_checkpoint_is_solved_again(tmp_path):
    [whole], _ = solves(tmp_path, small_study())
    victim = next(tmp_path.glob("*.npz"))
    victim.write_bytes(victim.read_bytes()[:300])
    with pytest.warns(BeamhaulWarning, match="damaged"):
        [again], count = solves(tmp_path, small_study())
    assert count == 5
    assert_same_numbers(again, whole)


@pytest.mark.parametrize("weights", ["proportional-fair", "fixed"])
def test_memory_does_not_grow_with_the_slots(weights):
    """The channel of a single slot takes 54 kB here."""

    def peak_bytes(slots):
        study = beamhaul.Study(network={"users_per_cell": 17}, strategies=best_link, fronthaul="inf", weights=weights)
        tracemalloc.start()
        try:
            compare(study, drops=1, slots=slots, workers=1)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak_bytes(1)
    assert peak_bytes(320) < peak_bytes(20) + 150e3
