import pytest

from benchmarks.service import waiting_clients
from benchmarks.soak import VICTIMS, VICTIMS_WITH_REPLICA, soak
from tests.support.service import Service


@pytest.mark.parametrize(("jobs", "victims"), [(40, ["job", "valkey"]), (300, VICTIMS), (300, VICTIMS_WITH_REPLICA)])
@pytest.mark.slow
def test_under_random_kills_no_job_is_lost_stuck_or_answered_twice(tmp_path, jobs, victims):
    report = soak(tmp_path, jobs, victims)
    assert report.faults == []
    assert report.statuses.total() == jobs
    assert set(report.kills) == set(victims)


@pytest.mark.slow
def test_five_hundred_clients_waiting_at_once_all_get_their_result(tmp_path):
    with Service(tmp_path) as service:
        assert waiting_clients(service, 500).ours == "0 errors"
