"""The first release's source, as a peer."""

import io
import os
import subprocess
import tarfile
from pathlib import Path

from benchmarks.measure import Unavailable

CHECKOUT = Path(__file__).parents[1]
FIRST_RELEASE = "e18c3bb"


def unpack(commit: str, folder: Path) -> dict[str, str]:
    """Put a commit's files in `folder`. Returns the environment in which they are the library."""
    archive = subprocess.run(["git", "archive", commit], cwd=CHECKOUT, capture_output=True)
    if archive.returncode:
        raise Unavailable(f"this clone lacks commit {commit}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    # Compiled code starts cold too.
    return os.environ | {
        "PYTHONPATH": str(folder / "src"),
        "NUMBA_CACHE_DIR": str(folder / "_build" / "numba"),
    }
