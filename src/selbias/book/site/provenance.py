"""Link each figure to the computation behind it, and publish that computation."""

import shutil
from collections.abc import Iterator
from functools import cache
from pathlib import Path, PurePosixPath
from typing import Any

import nbformat
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.builders.html import StandaloneHTMLBuilder
from sphinx.util import logging
from sphinx.util.docutils import SphinxRole
from sphinx.util.osutil import relative_uri

from selbias.book.build.declarations import declared_runs
from selbias.book.build.results import NOTEBOOK, read_run
from selbias.book.build.workspace import Workspace
from selbias.book.site.run_page import run_page

_Parsed = tuple[list[nodes.Node], list[nodes.system_message]]

#: Where in the site the whole book can be downloaded.
ARCHIVE = "selbias-notebooks.zip"


def notebook_address(page: str) -> str:
    """Where in the site a chapter's notebook is published."""
    return f"notebooks/{PurePosixPath(page).name}.ipynb"


@cache
def _run_folders(workspace: Workspace) -> dict[str, Path]:
    return {name: run.folder for name, run in declared_runs(workspace).items()}


def _link(page: str, text: str, target: str) -> _Parsed:
    address = relative_uri(page, target)
    link = nodes.reference("", text, refuri=address, internal=True, classes=["selbias-source"])
    return [link], []


class RunRole(SphinxRole):
    """{run}`NAME` links to the page of a declared run."""

    def run(self) -> _Parsed:
        if self.text not in _run_folders(Workspace.current()):
            logging.getLogger(__name__).warning(
                "no run is called %r in notebooks/experiments.yml",
                self.text,
                location=self.get_location(),
            )
        return _link(self.env.docname, f"Run: {self.text}", f"runs/{self.text}.html")


class ThisPageRole(SphinxRole):
    """{thispage}`TEXT` links to the notebook of the page that it stands in."""

    def run(self) -> _Parsed:
        text = self.text[:1].upper() + self.text[1:]
        return _link(self.env.docname, text, notebook_address(self.env.docname))


class WholeBookRole(SphinxRole):
    """{wholebook}`TEXT` links to the archive of all the notebooks and their results."""

    def run(self) -> _Parsed:
        address = relative_uri(self.env.docname, ARCHIVE)
        return [nodes.reference("", self.text, refuri=address, internal=True)], []


def publish_runs(app: Sphinx) -> Iterator[tuple[str, dict[str, Any], str]]:
    """Give each finished run a page, and copy its executed notebook beside it."""
    assert isinstance(app.builder, StandaloneHTMLBuilder)
    for name, folder in _run_folders(Workspace.current()).items():
        if not folder.exists():
            continue
        copy = Path(app.outdir, "runs", f"{name}.ipynb")
        copy.parent.mkdir(exist_ok=True)
        shutil.copyfile(folder / NOTEBOOK, copy)
        notebook = nbformat.read(copy, as_version=4)
        body = run_page(name, read_run(folder), notebook, app.builder.highlighter.highlight_block)
        yield f"runs/{name}", {"title": f"Run: {name}", "body": body}, "page.html"
