"""Checks that every page must pass, and proof that each of them can fail."""

from functools import cache
from pathlib import Path
from urllib.parse import unquote, urldefrag

import pytest
from axe_playwright_python.base import AXE_SCRIPT
from bs4 import BeautifulSoup

FAULTS = Path(__file__).with_name("faults.js").read_text(encoding="utf-8")
DROP_REPEATS = Path(__file__).with_name("repeats.js").read_text(encoding="utf-8")


@cache
def anchors(file):
    page = BeautifulSoup(file.read_text(encoding="utf-8"), "html.parser")
    return {element["id"] for element in page.select("[id]")}


def dead_links(reader, site):
    for link in set(reader.page.evaluate("[...document.links].map(link => link.href)")):
        if link.startswith(reader.origin):
            path, anchor = map(unquote, urldefrag(link.removeprefix(reader.origin)))
            if not (site / path).is_file() or (anchor and anchor not in anchors(site / path)):
                yield f"dead link: {link}"


def faults(reader, site):
    return [*reader.errors, *reader.page.evaluate(FAULTS), *dead_links(reader, site)]


def serious_violations(page):
    """What axe finds in our own content. Only the colours differ in the dark."""
    page.add_style_tag(content="* { transition: none !important; animation: none !important }")
    page.evaluate(DROP_REPEATS)
    page.add_script_tag(content=AXE_SCRIPT)
    run_axe = "async options => (await axe.run('article.bd-article', options)).violations"
    for theme, rules in {"light": {}, "dark": {"runOnly": ["color-contrast"]}}.items():
        page.evaluate("theme => document.documentElement.dataset.theme = theme", theme)
        options = {"resultTypes": ["violations"], **rules}
        for found in page.evaluate(run_axe, options):
            if found["impact"] in ("serious", "critical"):
                node = found["nodes"][0]
                yield f"{found['id']} ({theme}): {node['html'][:150]} {node['failureSummary']}"


def test_a_chapter_is_sound(reader, site, chapter):
    page = reader.open(chapter)
    found = [*faults(reader, site), *serious_violations(page)]
    assert not found, "\n".join(found)


def test_the_page_of_a_run_is_sound(reader, site, run):
    page = reader.open(run)
    found = [*faults(reader, site), *serious_violations(page)]
    assert not found, "\n".join(found)


@pytest.fixture
def spoil(reader, site):
    """Open a real page with some HTML added to it."""

    def open_with(addition):
        path = "book/references.html"
        html = (
            (site / path).read_text(encoding="utf-8").replace("</h1>\n<p>", f"</h1>{addition}<p>")
        )
        reader.page.route(f"**/{path}", lambda r: r.fulfill(body=html, content_type="text/html"))
        return reader.open(path)

    return open_with


def test_the_checks_catch_planted_faults(reader, site, spoil, origin):
    elsewhere = origin.replace("127.0.0.1", "localhost")
    planted = {
        "console: planted": "<script>console.error('planted')</script>",
        "script error": "<script>missing()</script>",
        "failed request": f"<script src='{elsewhere}_static/selbias.js'></script>",
        "names a host": f"<script>const address = '{elsewhere}'</script>",
        "missing": "<img src='absent.png' alt='absent.png'>",
        "no caption": "",
        "poor alt text": "",
        "no source": "<figure><img alt=''><span class='caption-text'>A caption</span></figure>",
        "sideways scroll": "<p style='width: 500px'>Wide</p>",
        "unrendered formula: x^2": "<span class='math'>x^2</span>",
        "unrendered formula: $y$": "<p>$y$</p>\n",
        "broken formula: \\pdet": r"<span class='math'>\(\pdet\)</span>",
        "broken formula: Missing": r"<span class='math'>\(\frac{1}\)</span>",
        "unresolved role": "<p>{glue:text}mean</p>",
        "garbled glue": "<p><span class='pasted-text'>(1, 0)</span></p>",
        "empty glue": "<p><span class='pasted-text'>nan</span></p>",
        f"dead link: {origin}book/absent.html": "<a href='absent.html'>page</a>",
        f"dead link: {origin}book/references.html#absent": "<a href='#absent'>anchor</a>",
    }
    spoil("".join(planted.values()))
    found = faults(reader, site)
    assert [kind for kind in planted if not any(f.startswith(kind) for f in found)] == []


def test_axe_catches_text_that_only_the_dark_theme_hides(spoil):
    page = spoil("<p style='color: #333'>Dark on dark</p><input type='range'>")
    found = {violation.split(":")[0] for violation in serious_violations(page)}
    assert found == {"label (light)", "color-contrast (dark)"}


def test_axe_catches_one_pale_colour_among_the_words_of_code(spoil):
    words = "<span class='k'>for</span> <span class='pale'>x</span> <span class='pale'>pale</span> "
    style = "<style>.pale { color: #ddd !important }</style>"
    page = spoil(f"{style}<div class='highlight'><pre>{words * 2}</pre></div>")
    assert [found.split(":")[0] for found in serious_violations(page)] == ["color-contrast (light)"]
    assert page.locator(".pale").count() == 2
