"""Run trials on a Ray cluster that the user names. Ray places them, and retries those it loses."""

import os
import re
import socket
import time
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import Future
from functools import partial
from pathlib import Path

from selbias.parallel.batches import Batch, TrialFunction, TrialResults, deal, run_batch
from selbias.parallel.containment import contained_child, require_ray
from selbias.support.errors import InputError

_ADDRESS = re.compile(
    r"(?:ray://)?(?:\[(?P<v6>[\da-fA-F:]+)\]|(?P<host>[\w.-]+)):(?P<port>\d{1,5})"
)
# Seconds to wait for the first answer, for any later one, and for an autoscaler's first core.
_GREETING = 4
_PATIENCE = 90
_FIRST_CORE = 600
# Settings that name a file, which must still be found from the child's working folder.
_PATHS = {"RAY_AUTH_TOKEN_PATH", "RAY_TLS_CA_CERT", "RAY_TLS_SERVER_CERT", "RAY_TLS_SERVER_KEY"}
# The HTTP/2 preface and an empty SETTINGS frame. Ray speaks gRPC, so it answers with its own.
_HELLO = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\4\0\0\0\0\0"
_SETTINGS_FRAME = b"\4"


def run_on_cluster(
    trial: TrialFunction, seed: int, indices: Sequence[int], address: str
) -> Generator[TrialResults, None, None]:
    """Run the trials from a child process, so that Ray changes nothing in this one."""
    require_ray("a Ray cluster")
    _require_answer(address)
    if not address.startswith("ray://") and not _on_a_node():
        raise InputError(
            f"{address} answers, but this machine is not one of the cluster's nodes. Join it with "
            f"`ray start --address={address}`, or give its client address, ray://HOST:10001"
        )
    try:
        with contained_child(_users_settings()) as child:
            yield from child.run(partial(_drive, trial, seed, indices, address), _PATIENCE)
    except (ChildProcessError, TimeoutError) as error:
        raise InputError(f"cannot use the Ray cluster at {address}: {error}") from None


def _require_answer(address: str) -> None:
    """Ray itself would try a dead address for many minutes."""
    parts = _ADDRESS.fullmatch(address)
    if not parts or not 0 < int(parts["port"]) < 2**16:
        raise InputError(f"a Ray address is HOST:PORT or ray://HOST:PORT, not {address!r}")
    place = (parts["v6"] or parts["host"], int(parts["port"]))
    try:
        with socket.create_connection(place, _GREETING) as connection:
            if os.environ.get("RAY_USE_TLS", "0").lower() in ("1", "true"):
                return
            connection.sendall(_HELLO)
            # A frame starts with three bytes of length, and then its type.
            frame_type = connection.recv(4, socket.MSG_WAITALL)[3:]
            if frame_type != _SETTINGS_FRAME:
                raise OSError("something else is listening there")
    except (OSError, UnicodeError) as error:
        raise InputError(
            f"no Ray cluster answers at {address} ({getattr(error, 'strerror', None) or error}). "
            "Give the address that `ray start --head` printed"
        ) from None


def _users_settings() -> dict[str, str]:
    """What Ray would use to be let in. The child has another home and working folder."""
    settings = {name: value for name, value in os.environ.items() if name.startswith("RAY_")}
    if (token := Path.home() / ".ray" / "auth_token").is_file():
        settings.setdefault("RAY_AUTH_TOKEN_PATH", str(token))
    for name in _PATHS & set(settings):
        settings[name] = str(Path(settings[name]).absolute())
    return settings


def _on_a_node() -> bool:
    import psutil

    return any(process.info["name"] == "raylet" for process in psutil.process_iter(["name"]))


def _drive(
    trial: TrialFunction, seed: int, indices: Sequence[int], address: str
) -> Iterator[TrialResults]:
    import ray

    last_seen_cores = time.monotonic()

    def slots() -> int:
        nonlocal last_seen_cores
        if cores := int(ray.cluster_resources().get("CPU", 0)):
            last_seen_cores = time.monotonic()
        elif time.monotonic() - last_seen_cores > _FIRST_CORE:
            raise RuntimeError(f"it has had no CPU for {_FIRST_CORE} s")
        # The batches that wait keep the cores busy, and tell an autoscaler to add more.
        return 2 * max(cores, 1)

    def submit(some: Sequence[int]) -> Future[Batch]:
        return task.remote(shared_trial, seed, some).future()

    try:
        ray.init(address=address, log_to_driver=False)
        task = ray.remote(num_cpus=1, max_retries=5)(run_batch)
        shared_trial = ray.put(trial)
        yield from deal(indices, submit, slots)
    except ray.exceptions.RayTaskError as error:
        raise error.cause from None
    except Exception as error:
        raise ChildProcessError(" ".join(str(error).split())) from None
