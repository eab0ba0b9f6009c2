"""A checkpoint counts only if it is exactly as it was written."""

import pytest
from study_helpers import best_link, small_study

from beamhaul import BeamhaulWarning
from beamhaul.studies.running.checkpoints import Checkpoints
from beamhaul.studies.running.jobs import plan_jobs


def test_a_flipped_bit_or_a_cut_anywhere_leaves_the_job_to_be_solved(tmp_path):
    [(job, _)] = plan_jobs(small_study(strategies=best_link, fronthaul="40/20"), {}).values()
    checkpoints, job.done = Checkpoints(tmp_path), 1
    checkpoints.save(job)
    (file,) = tmp_path.iterdir()
    whole, job.done = file.read_bytes(), 0
    for place, byte in enumerate(whole):
        for damaged in (whole[:place], whole[:place] + bytes([byte ^ 1 << place % 8]) + whole[place + 1 :]):
            file.write_bytes(damaged)
            with pytest.warns(BeamhaulWarning, match="damaged"):
                checkpoints.restore([job])
            assert job.done == 0
    file.write_bytes(whole)
    checkpoints.restore([job])
    assert job.done == 1
