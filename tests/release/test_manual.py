"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

from railsim.cli.main import main

ROOT = Path(__file__).parents[2]
PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("scenarios/*/*.md")),
]
BLOCK = re.compile(r"^```(console|python)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def text(page):
    return page.read_text(encoding="utf-8")


def name(page):
    return str(page.relative_to(ROOT))


def run_session(session, capsys):
    """Lines that follow a command are part of what it prints. `cat > FILE` takes them instead."""
    for step in re.split(r"^\$ ", session.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
        command, *lines = step.splitlines()
        program, *arguments = shlex.split(command, comments=True)
        if program == "cat":
            with open(arguments[1], "a" if arguments[0] == ">>" else "w") as file:
                file.write("\n".join(lines[: lines.index("END")]) + "\n")
            continue
        assert program == "railsim", command
        with pytest.raises(SystemExit) as ended:
            main(arguments)
        printed = capsys.readouterr()
        assert ended.value.code in (0, 1), f"{command}\n{printed.err}"
        for line in lines:
            for part in line.split("..."):
                assert " ".join(part.split()) in " ".join(printed.out.split()), command


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(text(page))], ids=name)
def test_the_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, example in BLOCK.findall(text(page)):
        if language == "python":
            exec(example, names)
        else:
            run_session(example, capsys)


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_to_files_and_headings(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text(page)):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(file), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    for page in ROOT.glob("docs/*.md"):
        assert f"(docs/{page.name})" in text(ROOT / "README.md")
