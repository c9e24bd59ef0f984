"""Campaigns on a real Ray cluster of two nodes, on loopback."""

import math
import os
import signal
import socket
import threading
import time
from functools import partial

import numpy as np
import pytest

from selbias.inference.nested.sampler import run_nested
from selbias.parallel import cluster
from selbias.parallel.campaign import run_campaign
from selbias.parallel.containment import contained_child
from selbias.support.errors import InputError


@pytest.fixture
def address(monkeypatch):
    def start():
        from ray.cluster_utils import Cluster

        node = {"num_cpus": 1, "object_store_memory": 80 * 2**20, "include_log_monitor": False}
        head = node | {"include_dashboard": False, "no_monitor": True}
        global nodes  # The nodes stop if this is collected.
        nodes = Cluster(initialize_head=True, head_node_args=head)
        nodes.add_node(**node)
        yield nodes.address, os.environ["HOME"]

    with contained_child({"RAY_worker_niceness": "0"}) as child:
        [(address, home)] = child.run(start, patience=300)
        monkeypatch.setenv("HOME", home)  # As for a user, the cluster's token is in there.
        yield address


# One test, because a cluster is slow to start.
def test_a_cluster_gives_the_serial_results(address, tmp_path):
    def trial(rng, on_cluster=False):
        result = rng.random(2)
        if on_cluster:
            import ray

            (tmp_path / f"node-{ray.get_runtime_context().get_node_id()}").touch()
            # Hold this core until the other node has taken a share.
            for _ in range(1200):
                if len(list(tmp_path.glob("node-*"))) == 2:
                    break
                time.sleep(0.1)
            if result[0] == serial[20, 0] and not (tmp_path / "killed").exists():
                (tmp_path / "killed").touch()
                os.kill(os.getpid(), signal.SIGKILL)
        return result

    serial = run_campaign(trial, 40, seed=3)
    results = run_campaign(partial(trial, on_cluster=True), 40, seed=3, ray_address=address)
    assert (tmp_path / "killed").exists()
    assert len(list(tmp_path.glob("node-*"))) == 2
    np.testing.assert_array_equal(results, serial)

    def nested(rng):
        def log_likelihood(x):
            return -2 * math.log(x + 1e-300)  # It has no maximum, so raynest must give up.

        run_nested(log_likelihood, lambda x: 0.0, [(0, 1)], seed=1, live_points=20)

    with pytest.raises(InputError) as caught:
        run_campaign(nested, 1, seed=3, ray_address=address)
    assert str(caught.value).startswith("raynest cannot converge")


@pytest.mark.parametrize("port_is", ["closed", "silent", "something else"])
def test_an_unreachable_address_is_refused(port_is, monkeypatch):
    def answer():
        with server.accept()[0] as connection:
            connection.sendall(b"HTTP/1.1 400 Bad Request\r\n\r\n")

    monkeypatch.setattr(cluster, "_GREETING", 0.3)
    with socket.socket() as server:
        server.bind(("127.0.0.1", 0))
        if port_is != "closed":
            server.listen()
        if port_is == "something else":
            threading.Thread(target=answer).start()
        place = f"127.0.0.1:{server.getsockname()[1]}"
        with pytest.raises(InputError, match=f"no Ray cluster answers at {place}"):
            run_campaign(lambda rng: 0, 2, seed=1, ray_address=place)


@pytest.mark.parametrize("text", ["auto", "127.0.0.1", "127.0.0.1:99999", "http://127.0.0.1:1"])
def test_a_malformed_address_is_refused(text):
    with pytest.raises(InputError, match="HOST:PORT"):
        run_campaign(lambda rng: 0, 2, seed=1, ray_address=text)
