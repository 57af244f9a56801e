import pytest

from benchmarks.soak import VICTIMS, soak


@pytest.mark.parametrize(
    ("jobs", "victims"), [(40, ["job", "valkey"]), pytest.param(200, VICTIMS, marks=pytest.mark.slow)]
)
def test_under_random_kills_no_job_is_lost_stuck_or_answered_twice(tmp_path, jobs, victims):
    report = soak(tmp_path, jobs, victims)
    assert report.faults == []
    assert report.statuses.total() == jobs
    assert set(report.kills) == set(victims)
