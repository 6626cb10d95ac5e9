"""The README and the manual run as written."""

import json
import re
import shlex
from pathlib import Path

import pytest
import yaml
from gnuradio import coprime

from support.companion import python
from support.data import ROOT
from support.flowgraphs import near

PAGES = [ROOT / f"{name}.md" for name in ("README", "CONTRIBUTING", "CHANGELOG")]
PAGES += sorted(ROOT.glob("docs/*.md"))
COMMANDS = re.compile(
    r"^\./run ((?:estimate|scan|simulate|calibrate|array|study|separate|locate|report) "
    r"(?!.*(?:--host|--mqtt|--gps|--gui)).*)",
    re.MULTILINE,
)


def snippets(page, language):
    return "\n".join(re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL))


def pages_with(find):
    pages = [page for page in PAGES if find(page)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def test_the_readmes_example_finds_its_sources():
    angles, verdict = python("-c", snippets(PAGES[0], "python")).splitlines()
    assert verdict == "True ()"
    assert near(json.loads(angles), [-53, -32, -14, 1, 17, 35, 58])


@pages_with(lambda page: snippets(page, "python"))
def test_python_snippets_run(page, tmp_path):
    strict = ("-Werror::UserWarning", "-Werror::DeprecationWarning")
    assert python(*strict, "-c", snippets(page, "python"), cwd=tmp_path)


@pages_with(lambda page: COMMANDS.search(snippets(page, "sh")))
def test_commands_run(page, command):
    for line in COMMANDS.findall(snippets(page, "sh")):
        outcome = command(*map(Path, shlex.split(line, comments=True)))
        assert (outcome.status, outcome.err) == (0, ""), line


def test_the_calibration_file_loads(tmp_path):
    (tmp_path / "a.json").write_text(snippets(ROOT / "docs/formats.md", "json"))
    assert coprime.load_calibration(tmp_path / "a.json").delays == (0, 3, -7)


@pages_with(bool)
def test_links_lead_somewhere(page):
    for target, _, anchor in (
        link.partition("#") for link in re.findall(r"\]\((.*?)\)", page.read_text())
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        headings = re.findall("^#+ (.*)", path.read_text(), re.MULTILINE) if anchor else [""]
        assert anchor in [
            re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings
        ]


def test_the_manifest_has_what_the_module_index_reads():
    fields = yaml.safe_load((ROOT / "MANIFEST.md").read_text().partition("---")[0])
    assert fields.keys() >= {"title", "brief", "tags", "author", "gr_supported_version"}
