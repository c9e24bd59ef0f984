"""What a page reads while it executes, noted so that a change to it reruns the page."""

import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

#: Names the file for the notes. Only a page that is being built has it.
LOG_VARIABLE = "SELBIAS_PAGE_INPUTS"


def being_built() -> bool:
    """Whether this process executes a page for the book, rather than for a reader."""
    return LOG_VARIABLE in os.environ


def note(**entry: Any) -> None:
    """Note a `run` and its `changes`, an `array` and what it is `of`, a `file` in the folder
    `book`, or the `list_of_runs`."""
    if being_built():
        with Path(os.environ[LOG_VARIABLE]).open("a", encoding="utf-8") as log:
            print(json.dumps(entry), file=log)


class NotedArrays(Mapping[str, np.ndarray]):
    """A run's arrays. Those that a page reads are noted, since only they are published."""

    def __init__(self, run: str, arrays: Mapping[str, np.ndarray]) -> None:
        self._run = run
        self._arrays = arrays

    def __getitem__(self, name: str) -> np.ndarray:
        note(array=name, of=self._run)
        return self._arrays[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)


def read_notes(log: Path) -> list[dict[str, Any]]:
    """The distinct notes in `log`."""
    lines = log.read_text(encoding="utf-8").splitlines() if log.exists() else []
    return [json.loads(line) for line in sorted(set(lines))]
