"""A child process in which Ray can be used without side effects.

Left alone, Ray asks cloud metadata servers where it is, listens on every interface, fails when its
temporary folder has a long name, and leaves files and processes behind.
"""

import os
import platform
import shutil
import signal
import site
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from selbias.parallel.child import Child, on_parent_exit
from selbias.support.errors import InputError
from selbias.support.extras import require_extra

# A socket's path holds 103 bytes on macOS. Ray adds up to 64, and our folder's name 17.
_LONGEST_TEMPORARY_PATH = 22


def require_ray(feature: str, *packages: str) -> None:
    """Refuse `feature` where Ray cannot be installed or contained, or if a package is missing."""
    on_intel_mac = platform.system() == "Darwin" and platform.machine() == "x86_64"
    if platform.system() == "Windows":
        cause = "does not work on Windows, except inside WSL"
    elif on_intel_mac and find_spec("ray") is None:
        cause = "needs Ray, which has no current release for Intel Macs"
    else:
        require_extra(feature, *packages, "ray", "psutil")
        return
    raise InputError(
        f"{feature} {cause}. The default quadrature sampler and `workers` work on every system"
    )


def quiet_environment(home: Path) -> dict[str, str]:
    """The three settings that keep Ray on loopback. `home` becomes its private home folder."""
    # Ray asks the metadata servers unless it finds this file, even with statistics off.
    (home / "ray_bootstrap_config.yaml").write_text("{}")
    return {
        "HOME": str(home),
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    }


@contextmanager
def contained_child(ray_settings: Mapping[str, str]) -> Iterator[Child]:
    """A child whose home, working and temporary folder is a private one.

    It sees none of the caller's RAY_* variables, only `ray_settings`. The folder and every process
    started from the child go when the block ends, or when the caller is killed.
    """
    with ExitStack() as stack:
        folder = _short_folder()
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        environment = {
            **{name: value for name, value in os.environ.items() if not name.startswith("RAY_")},
            **ray_settings,
            **quiet_environment(folder),
            "TMPDIR": str(folder),
            "PYTHONUSERBASE": site.getuserbase(),  # It would otherwise move with HOME.
        }
        log = folder / "output.log"
        with log.open("wb") as output:
            child = Child(environment, folder, output)
        stack.callback(child.close)
        stack.callback(end_session, child.process.pid)
        try:
            list(child.run(_arrange_clean_up))
            yield child
        except ChildProcessError as error:
            last_line = log.read_text(errors="replace").strip().splitlines()[-1:]
            raise ChildProcessError(": ".join([str(error), *last_line])) from None


def end_session(session: int) -> None:
    """Kill every other process of `session`. Ray's change group and parent, but never session."""
    import psutil

    def living() -> Iterator[int]:
        for pid in set(psutil.pids()) - {0, os.getpid()}:
            with suppress(OSError, psutil.Error):
                if os.getsid(pid) == session and psutil.Process(pid).status() != "zombie":
                    yield pid

    # One of them may start another before it dies.
    while members := list(living()):
        for pid in members:
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)


def _arrange_clean_up() -> Iterator[None]:
    """A job that makes the child remove its processes and its folder if its parent dies."""
    on_parent_exit.extend(
        [
            partial(end_session, os.getpid()),
            partial(shutil.rmtree, os.environ["TMPDIR"], ignore_errors=True),
            partial(os.killpg, 0, signal.SIGKILL),  # Whatever Ray started in the meantime.
        ]
    )
    yield


def _short_folder() -> Path:
    for parent in (tempfile.gettempdir(), "/tmp", "/var/tmp"):
        if len(os.fsencode(parent)) <= _LONGEST_TEMPORARY_PATH:
            with suppress(OSError):
                return Path(tempfile.mkdtemp(prefix="selbias-", dir=parent))
    raise InputError(
        "Ray needs a temporary folder with a short name, and /tmp cannot be written: set TMPDIR "
        f"to a folder whose path has at most {_LONGEST_TEMPORARY_PATH} characters"
    )
