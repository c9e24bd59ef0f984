"""Campaigns on this machine."""

import os
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

from selbias.parallel.campaign import run_campaign
from selbias.parallel.cores import available_cores
from selbias.support.errors import InputError


def test_each_trial_is_seeded_by_its_index_wherever_it_runs():
    streams = np.random.SeedSequence(7).spawn(3000)
    expected = [np.random.default_rng(stream).random(2) for stream in streams]
    for workers in (1, 2):
        results = run_campaign(lambda rng: rng.random(2), 3000, seed=7, workers=workers)
        np.testing.assert_array_equal(results, expected)


def test_workers_do_not_oversubscribe_and_do_not_stay():
    def trial(rng):
        return [os.getpid(), int(os.environ["OPENBLAS_NUM_THREADS"])]

    pids, threads = run_campaign(trial, 4 * available_cores(), seed=1, workers=1000).T
    assert os.getpid() not in pids
    assert len(set(pids)) <= available_cores()
    assert set(threads) == {1}
    assert not any(psutil.pid_exists(int(pid)) for pid in pids)


def test_an_error_in_a_worker_arrives_as_itself():
    def trial(rng):
        raise InputError("nothing was detected")

    with pytest.raises(InputError) as caught:
        run_campaign(trial, 4, seed=1, workers=2)
    assert str(caught.value) == "nothing was detected"


def test_a_dead_worker_is_an_error_and_not_a_hang():
    with pytest.raises(InputError, match=r"a worker stopped .* status 9"):
        run_campaign(lambda rng: os._exit(9), 4, seed=1, workers=2)


def test_an_unguarded_script_runs_once_and_its_workers_die_with_it(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import os, time\n"
        "from selbias.parallel.campaign import run_campaign\n"
        "print('started', flush=True)\n"
        "def trial(rng):\n"
        "    print(os.getpid(), flush=True)\n"
        "    time.sleep(600)\n"
        "run_campaign(trial, 2, seed=1, workers=2)\n"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-E", script], text=True, **pipes) as process:
        assert process.stderr.read(1).isdigit()
        process.kill()
        # The pipes end only once every worker has gone.
        assert process.communicate(timeout=60)[0] == "started\n"


@pytest.mark.parametrize(
    ("change", "message"),
    [({"n_trials": 0}, "trials"), ({"workers": 0}, "workers"), ({"seed": -1}, "seed")],
)
def test_impossible_requests_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        run_campaign(time.sleep, **{"n_trials": 2, "seed": 1} | change)
