"""raynest itself: its answers, and what it does to the machine."""

import ipaddress
import json
import math
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pytest
from scipy import integrate, stats

from selbias.inference.nested.sampler import run_nested

# The prior 4x³ is far from flat, and the likelihood is zero over 70% of the square.
SCRIPT = """
import json, math, sys
from selbias.inference.nested.sampler import run_nested

def log_likelihood(x, y):
    return -((x - 0.3) ** 2 + (y - 0.25) ** 2) / (2 * 0.05**2) if y < 0.3 else -math.inf

def log_prior(x, y):
    return math.log(4 * x**3)

run = run_nested(log_likelihood, log_prior, [(0, 1), (0, 1)], seed=1, live_points=200)
print(json.dumps(vars(run) | {"samples": run.samples.tolist(), "ray": "ray" in sys.modules}))
"""

# The same problem as `run_nested` hands to raynest, with the seed that it derives from 1.
STOCK_SCRIPT = """
import json, math
import numpy as np
from benchmarks.stock_raynest import stock_raynest

rng = np.random.default_rng(1)
rng.random((1000, 2))
samples, log_evidence = stock_raynest(
    lambda x, y: -((x - 0.3) ** 2 + (y - x) ** 2) / 0.002,
    [(0, 1), (0, 1)],
    seed=int(rng.integers(2**62)),
    nlive=40,
    maxmcmc=20,
)
print(json.dumps({"samples": samples.tolist(), "log_evidence": log_evidence}))
"""


def is_loopback(address):
    return ipaddress.ip_address(address.removeprefix("::ffff:")).is_loopback


class Observed:
    """A script under way, with a record of the processes below it and where they listen."""

    def __init__(self, folder, script, wrapper=(), **environment):
        self.folders = [folder / name for name in ("home", "work", "t" * 150)]
        for each in self.folders:
            each.mkdir()
        home, work, temporary = map(str, self.folders)
        checkout = Path(__file__).parents[3]
        environment["PYTHONPATH"] = os.pathsep.join([str(checkout), str(checkout / "src")])
        self.process = psutil.Popen(
            [*wrapper, sys.executable, "-c", script],
            env=os.environ | {"HOME": home, "TMPDIR": temporary} | environment,
            cwd=work,
            stdout=(folder / "out").open("w"),
            stderr=(folder / "err").open("w"),
            start_new_session=True,
            # A shell hands its background jobs an ignored SIGINT.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        self.family, self.listening, self.scratch = set(), set(), None

    def watch(self, until=lambda: False):
        while self.process.poll() is None and not until():
            with suppress(psutil.Error):
                for member in self.process.children(recursive=True):
                    self.family.add(member)
                    sockets = member.net_connections()
                    self.listening |= {s.laddr.ip for s in sockets if s.status == "LISTEN"}
                    if Path(member.cwd()).name.startswith("selbias-"):
                        self.scratch = Path(member.cwd())
            time.sleep(0.3)

    def leftovers(self):
        """Processes and files that are still there after a generous wait."""
        for _ in range(300):
            left = [file for folder in self.folders for file in folder.iterdir()]
            left += [self.scratch] if self.scratch.exists() else []
            for member in self.family:
                with suppress(psutil.Error):
                    left += [member] if member.is_running() and member.status() != "zombie" else []
            if not left:
                break
            time.sleep(0.1)
        return left


def run_cleanly(script, folder):
    """Run a script, which must end in silence, leave nothing, and ignore the caller's cluster.

    Also returns its network calls, or None without strace.
    """
    trace = folder / "trace"
    strace = ["strace", "-f", "--seccomp-bpf", "-e", "trace=connect,bind", "-o", str(trace)]
    traced = shutil.which("strace") and subprocess.run([*strace, "true"]).returncode == 0
    with socket.create_server(("127.0.0.1", 0)) as decoy:
        address = f"127.0.0.1:{decoy.getsockname()[1]}"
        run = Observed(folder, script, strace if traced else (), RAY_ADDRESS=address)
        run.watch()
        decoy.setblocking(False)
        with pytest.raises(BlockingIOError):
            decoy.accept()

    assert (run.process.returncode, (folder / "err").read_text()) == (0, "")
    assert run.leftovers() == []
    return run, trace.read_text() if traced else None


def addresses_in(calls):
    """The addresses that the calls name. None may be for a name server."""
    if calls is None:
        pytest.skip("all passed, but outgoing connections cannot be checked without strace")
    assert "htons(53)" not in calls
    return set(re.findall(r'inet_(?:addr\(|pton\(AF_INET6, )"([^"]+)"', calls))


def test_a_fit_is_right_starts_no_ray_and_leaves_no_trace(tmp_path):
    run, calls = run_cleanly(SCRIPT, tmp_path)
    assert not run.listening
    result = json.loads((tmp_path / "out").read_text())
    assert not result["ray"]

    def moment(power):
        return integrate.quad(lambda x: 4 * x ** (3 + power) * stats.norm.pdf(x, 0.3, 0.05), 0, 1)[
            0
        ]

    evidence = 2 * math.pi * 0.05**2 * moment(0) * stats.norm.cdf(1)
    error = result["log_evidence_error"]
    assert error < 0.15
    assert result["log_evidence"] == pytest.approx(math.log(evidence), abs=3.5 * error)
    x, y = zip(*result["samples"], strict=True)
    assert len(x) > 400
    assert sum(x) / len(x) == pytest.approx(moment(1) / moment(0), abs=0.008)
    assert stats.kstest(y, stats.truncnorm(-5, 1, 0.25, 0.05).cdf).pvalue > 0.001
    assert all(map(is_loopback, addresses_in(calls)))


def test_raynest_on_a_contained_ray_gives_the_same_samples(tmp_path):
    run, calls = run_cleanly(STOCK_SCRIPT, tmp_path)
    assert run.listening and all(map(is_loopback, run.listening))
    stock = json.loads((tmp_path / "out").read_text())
    ours = run_nested(
        lambda x, y: -((x - 0.3) ** 2 + (y - x) ** 2) / 0.002,
        lambda x, y: 0.0,
        [(0, 1), (0, 1)],
        seed=1,
        live_points=40,
    )
    assert len(ours.samples) > 50
    np.testing.assert_array_equal(np.sort(ours.samples, axis=0), np.sort(stock["samples"], axis=0))
    assert ours.log_evidence == stock["log_evidence"]
    addresses = addresses_in(calls)
    assert addresses and all(map(is_loopback, addresses)), addresses


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.parametrize("script", [SCRIPT, STOCK_SCRIPT], ids=["ours", "on Ray"])
def test_nothing_outlives_the_caller(tmp_path, script, stop):
    run = Observed(tmp_path, script)
    # raynest writes this file as its loop starts.
    run.watch(until=lambda: run.scratch and (run.scratch / "header.txt").exists())
    os.killpg(run.process.pid, stop)
    assert run.process.wait(60) == -stop
    assert run.leftovers() == []
