"""Real processes: several workers, a kill, Ctrl-C, a full disk and a Dask cluster."""

import json
import os
import signal
import subprocess
import threading
from contextlib import ExitStack, suppress

import psutil
import pytest
from process_helpers import hear_ctrl_c, posix, started
from study_helpers import assert_same_numbers, best_link, small_study, wait_until

from beamhaul import InputError, compare, solve
from beamhaul.studies.description.study_file import study_text
from beamhaul.studies.results.file import open_results
from beamhaul.studies.running.folder import claimed
from beamhaul.studies.running.runner import Runner

pytestmark = pytest.mark.filterwarnings("ignore:.*(have not settled|real quantizers)")

# No main guard, and a lambda with a closure. While the file "hold" exists, the last slot does not end.
SCRIPT = """
import os, sys, time, types
import beamhaul

sys.modules["beamhaul.reporting.study_report"] = types.SimpleNamespace(write_report=lambda *_: None)  # It is slow.
network = beamhaul.HexagonalNetwork(cells=1, picos_per_cell=2, users_per_cell=18)
last = network.problem(slot=11).channel

def waiting(problem):
    while os.path.exists("hold") and (problem.channel == last).all():
        open(f"worker-{os.getpid()}", "w").close()
        time.sleep(0.02)
    return problem

def named(name):
    return lambda problem: beamhaul.solve(waiting(problem), name)

told = []
beamhaul.compare(
    network, strategies=named("compression"), fronthaul=["40/20", "160/80"], drops=1, slots=12,
    out="out", workers=int(os.environ["WORKERS"]), progress=told.append,
)
print(told[0].resumed)
"""


def ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_rates_are_identical_for_any_number_of_workers():
    strategies = ["hybrid", "full-cooperation", lambda problem: solve(problem, "no-cooperation")]
    studies = [
        small_study(strategies=strategies, drops=2, known_stations=2),
        small_study(strategies=["compression", *strategies[1:]], weights="fixed", fronthaul="80/40", slots=35),
    ]
    with Runner(workers=3) as runner:
        for spread, study in zip(runner.run_all(studies), studies, strict=True):
            assert_same_numbers(spread, compare(study, workers=1))
        workers = [child for child in psutil.Process().children() if "LokyProcess" in " ".join(child.cmdline())]
    assert len(workers) == 3
    assert all(map(ended, workers))


@posix
def test_after_a_kill_no_worker_is_left_and_the_same_script_resumes(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    (tmp_path / "hold").touch()
    with started("script.py", cwd=tmp_path, env=os.environ | {"WORKERS": "2"}) as run:
        wait_until(lambda: len(list(tmp_path.glob("worker-*"))) == 2 or run.poll() is not None)
        assert run.poll() is None, run.stderr.read()
        with pytest.raises(InputError, match="in progress"), claimed(tmp_path / "out", "any", overwrite=True):
            pass
        children = psutil.Process(run.pid).children(recursive=True)
        run.kill()
        wait_until(lambda: all(map(ended, children)))
    (tmp_path / "hold").unlink()
    with started("script.py", cwd=tmp_path, env=os.environ | {"WORKERS": "1"}) as run:
        resumed, errors = run.communicate()
    assert run.returncode == 0, errors
    assert 0 < int(resumed) < 24
    expected = compare(small_study(strategies="compression", slots=12), workers=1)
    assert (open_results(tmp_path / "out/results.nc")["rate_bps"].values == expected["rate_bps"].values).all()


@posix
def test_ctrl_c_stops_every_worker_with_one_message(tmp_path):
    (tmp_path / "long.toml").write_text(study_text(small_study(slots=10**6)))
    options = {"cwd": tmp_path, "preexec_fn": hear_ctrl_c}
    with started("-m", "beamhaul", "compare", "long.toml", "--out", "out", "--workers", "2", **options) as run:
        wait_until(lambda: len(list(tmp_path.glob("out/checkpoints/[!.]*.npz"))) == 4 or run.poll() is not None)
        children = psutil.Process(run.pid).children(recursive=True)
        os.killpg(run.pid, signal.SIGINT)
        _, errors = run.communicate(timeout=120)
        wait_until(lambda: all(map(ended, children)))
    assert run.returncode == 130
    assert errors.endswith("Interrupted. Finished work is saved: repeat the command to resume.\n")
    assert "Traceback" not in errors


@pytest.mark.parametrize("weights", ["proportional-fair", "fixed"])
@pytest.mark.usefixtures("short_search")
def test_an_interrupted_run_resumes_to_the_same_rates(weights, tmp_path):
    def interrupt(progress):
        if progress.done > progress.total / 4:
            raise KeyboardInterrupt

    study, told = small_study(strategies=["compression-fixed", "compression"], weights=weights, slots=35), []
    with pytest.raises(KeyboardInterrupt):
        Runner(tmp_path, workers=1, progress=interrupt).run(study)
    assert_same_numbers(Runner(tmp_path, workers=1, progress=told.append).run(study), compare(study, workers=1))
    assert 35 < told[0].resumed < 140


@posix
def test_a_write_that_finds_no_room_loses_nothing(tmp_path):
    """A checkpoint grows with its snapshots, so the system refuses the first one that is larger than those so far."""
    import resource

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    study, told = small_study(strategies=best_link, fronthaul="40/20", slots=40), []
    store = tmp_path / "checkpoints"

    def fill_disk(progress):
        for file in store.glob("*.npz"):
            resource.setrlimit(resource.RLIMIT_FSIZE, (file.stat().st_size, limits[1]))

    try:
        with pytest.raises(OSError, match="Make room, then repeat the command"):
            compare(study, out=tmp_path, workers=1, progress=fill_disk)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert len(list(store.iterdir())) == 1
    assert_same_numbers(Runner(store, workers=1, progress=told.append).run(study), compare(study, workers=1))
    assert told[0].resumed == 1


def test_a_worker_that_dies_is_replaced_and_a_slot_that_kills_is_named(tmp_path):
    def dies_once(problem):
        with suppress(FileExistsError):
            (tmp_path / "died").touch(exist_ok=False)
            os._exit(1)
        return best_link(problem)

    with Runner(workers=2) as runner:
        results = runner.run(small_study(strategies=dies_once))
        assert (tmp_path / "died").exists()
        assert_same_numbers(results, compare(small_study(strategies=dies_once), workers=1))
        with pytest.raises(InputError, match="died twice on custom, in slots 0 to 0 of drop 0"):
            runner.run(small_study(strategies=lambda problem: os._exit(1)))


def test_a_function_that_cannot_travel_is_refused_before_the_work():
    lock = threading.Lock()
    with pytest.raises(InputError, match="workers=1"):
        compare(small_study(strategies=lambda problem: lock and best_link(problem)), workers=2)


@posix
def test_a_dask_cluster_gives_the_same_rates_though_a_worker_is_killed(tmp_path):
    pytest.importorskip("distributed")
    record, quiet = tmp_path / "scheduler.json", {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    loopback = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    victim = tmp_path / "victim"

    def fatal_once(problem):
        if problem.weights.min() < problem.weights.max() and "DASK_TEST_WORKER" in os.environ:
            with suppress(FileExistsError):
                victim.touch(exist_ok=False)
                os.kill(os.getpid(), signal.SIGKILL)
        return solve(problem, "compression")

    study = small_study(strategies=["data-sharing", fatal_once], slots=12)
    with ExitStack() as stack:
        stack.enter_context(
            started("-m", "dask", "scheduler", *loopback, "--port", "0", "--scheduler-file", record, **quiet)
        )
        wait_until(lambda: record.exists() and record.read_text().endswith("}"))
        address = json.loads(record.read_text())["address"]
        command = ("-m", "dask", "worker", address, *loopback, "--nthreads", "1", "--no-nanny")
        environment = os.environ | {"DASK_TEST_WORKER": "1"}
        workers = [stack.enter_context(started(*command, cwd=tmp_path, env=environment, **quiet)) for _ in range(2)]
        with pytest.importorskip("distributed").Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=180)
        results = compare(study, scheduler=address)
        assert {worker.poll() for worker in workers} == {None, -signal.SIGKILL}
    assert_same_numbers(results, compare(study, workers=1))


def test_a_bad_scheduler_address_is_explained():
    pytest.importorskip("distributed")
    with pytest.raises(InputError, match="Cannot reach a Dask scheduler"):
        compare(small_study(), scheduler="nonsense://127.0.0.1:1")
