"""Every Python example and every `hopfold` command in the manual runs, page by page, in an empty folder."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
CLASSICS = ROOT / "docs" / "classics.md"
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def examples(page):
    for language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            yield text
        elif language == "sh":
            lines = text.replace("\\\n", " ").splitlines()
            yield from (shlex.split(line, comments=True)[1:] for line in lines if line.startswith("hopfold "))


def name(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", [page for page in PAGES if any(examples(page)) and page != CLASSICS], ids=name)
def test_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for example in examples(page):
        if isinstance(example, str):
            exec(compile(example, name(page), "exec"), namespace)
        else:
            command = [sys.executable, "-c", "import sys; from diagrams.cli import main; sys.exit(main())", *example]
            finished = subprocess.run(command, capture_output=True, text=True, check=False)
            assert finished.returncode == 0, f"hopfold {shlex.join(example)}\n{finished.stderr}"
    plt.close("all")


@pytest.mark.filterwarnings("error::continuation.HopfoldWarning")
def test_the_classics_print_what_their_page_shows(capsys):
    namespace = {}
    for language, text in BLOCK.findall(CLASSICS.read_text(encoding="utf-8")):
        if language == "python":
            exec(compile(text, name(CLASSICS), "exec"), namespace)
        else:
            assert capsys.readouterr().out == text


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = [target for target in re.findall(r"\]\(([^)#\s]+)", prose) if "://" not in target]
    assert [target for target in targets if not (page.parent / target).exists()] == []
