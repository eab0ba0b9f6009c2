"""The kernels' cache."""

import os
import subprocess
import sys

SCRIPT = """
import beamhaul

network = beamhaul.HexagonalNetwork(cells=1, users_per_cell=10)
for slot in range(12):
    problem = network.problem(slot=slot, fronthaul="240/120")
    print(beamhaul.solve(problem, "data-sharing", "paper").rate_bps.tobytes().hex())
"""


def test_the_process_that_compiles_gets_the_same_bits_as_one_that_loads_the_cache(tmp_path):
    def answers():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment, text=True).split()

    compiled = answers()
    assert len(set(compiled)) == 12
    assert any(tmp_path.rglob("*.nbc"))
    assert answers() == compiled
