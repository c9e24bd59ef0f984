"""`make test` on the last commit, beside the first release's."""

import re
import subprocess
import sysconfig
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measure import Comparison, timed
from benchmarks.release import FIRST_RELEASE, unpack


def measure() -> list[Comparison]:
    (peer_seconds, peer), (our_seconds, ours) = map(_make_test, (FIRST_RELEASE, "HEAD"))
    return [
        Comparison(
            "tests",
            our_seconds,
            peer_seconds,
            "passed" in ours and "failed" not in ours and "passed" in peer,
            f"Ours: {ours}. The peer's: {peer}.",
        )
    ]


def _make_test(commit: str) -> tuple[float, str]:
    """The time, and pytest's count of its tests. Both commits use this environment's packages."""
    command = ["make", "--assume-old=setup", "test", f"BIN={sysconfig.get_path('scripts')}"]
    with TemporaryDirectory() as scratch:
        environment = unpack(commit, Path(scratch))
        seconds, done = timed(
            lambda: subprocess.run(
                command, cwd=scratch, env=environment, capture_output=True, text=True
            )
        )
    counts = re.findall(r"=+ (\d+ (?:passed|failed).*) in [\d.]+s", done.stdout)
    return seconds, counts[-1] if counts else "it stopped before the tests"
