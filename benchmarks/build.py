"""A cold build of the last commit beside the first release's, and a rebuild after an edit."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measure import SELBIAS, Comparison, Unavailable, run_process
from benchmarks.release import FIRST_RELEASE, unpack
from selbias.support.folders import data_folder

_PAGE = "gaussian"
_EDIT = "This sentence was added to time a rebuild."
_COMMAND = [*SELBIAS, "book", "--out", "_build", "--json"]


def measure() -> list[Comparison]:
    if not any((data_folder() / "gwtc3").glob("*.h5")):
        raise Unavailable("the build includes the real data: run `make data`")
    with TemporaryDirectory() as scratch:
        copy = Path(scratch)
        environment = unpack("HEAD", copy)
        cold = run_process(_COMMAND, cwd=copy, env=environment)
        with (copy / "book" / f"{_PAGE}.md").open("a") as page:
            page.write(f"\n{_EDIT}\n")
        warm = run_process(_COMMAND, cwd=copy, env=environment)
        edit_shows = _EDIT in (copy / "_build" / "html" / "book" / f"{_PAGE}.html").read_text()
    with TemporaryDirectory() as scratch:
        peer = run_process(_COMMAND, cwd=scratch, env=unpack(FIRST_RELEASE, Path(scratch)))

    first, second, theirs = (json.loads(build.output) for build in (cold, warm, peer))
    return [
        Comparison(
            "cold-build",
            cold.seconds,
            peer.seconds,
            not first["warnings"],
            f"It ran {len(first['runs'])} experiments and {len(first['pages'])} pages, against "
            f"the peer's {len(theirs['runs'])} and {len(theirs['pages'])}.",
        ),
        Comparison(
            "rebuild",
            warm.seconds,
            cold.seconds,
            edit_shows and not second["runs"],
            f"It reran {len(second['runs'])} experiments, and the page "
            f"{'shows' if edit_shows else 'lacks'} the edit.",
        ),
    ]
