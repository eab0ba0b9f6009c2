"""The command as a process: a closed pipe, Ctrl-C, and Numba switched off."""

import json
import os
import signal

import psutil
import pytest
from file_helpers import FIXTURES, run
from process_helpers import hear_ctrl_c, posix, started
from study_helpers import wait_until

PROBLEM = FIXTURES / "problem-1.npz"

# The command, with a solver whose one kernel would take years.
ENDLESS = """
import math, beamhaul.cli.app, beamhaul.solvers.solve
from beamhaul.solvers.compiled import kernel

@kernel
def spin(rounds):
    value = 1.0
    for _ in range(rounds):
        value = math.sin(value) + 1
    return value

def solve(*_, **__):
    spin(1)
    print("compiled", flush=True)
    spin(10**16)

beamhaul.solvers.solve.Solver.solve = solve
beamhaul.cli.app.main()
"""


@posix
@pytest.mark.parametrize("words", [["inspect", PROBLEM], ["inspect", PROBLEM, "--json"], ["compare", "--help"]])
def test_output_that_nobody_reads_ends_the_command_quietly(words):
    reader, writer = os.pipe()
    os.close(reader)
    with started("-m", "beamhaul", *words, stdout=writer) as process:
        os.close(writer)
        assert process.communicate()[1] == ""


@posix
def test_ctrl_c_ends_the_command_inside_a_kernel(tmp_path):
    (tmp_path / "endless.py").write_text(ENDLESS)
    with started("-m", "endless", "solve", PROBLEM, cwd=tmp_path, preexec_fn=hear_ctrl_c) as process:
        assert process.stdout.readline() == "compiled\n"
        used = psutil.Process(process.pid).cpu_times
        before = used().user
        wait_until(lambda: used().user > before + 0.1)
        process.send_signal(signal.SIGINT)
        _, errors = process.communicate(timeout=120)
    assert (process.returncode, errors) == (130, "Interrupted.\n")


@pytest.mark.parametrize("method", ["fast", "paper"])
def test_without_compiling_the_answer_is_the_same(method):
    words = ("solve", PROBLEM, "--strategy", "hybrid", "--method", method, "--json")
    with started("-m", "beamhaul", *words, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}) as process:
        answer, errors = process.communicate()
    assert (process.returncode, errors) == (0, "")
    compiled = json.loads(run(*words).stdout)
    assert json.loads(answer)["weighted_sum_rate_bps"] == pytest.approx(compiled["weighted_sum_rate_bps"], rel=1e-2)
