"""The manual's commands run, its links resolve, and its reference pages are up to date.

The blocks of a page run in order in one empty folder. `sh` blocks hold a command a line, which must exit 0 unless it
ends in `# exits N`; `python` blocks share a namespace; a block with `title="name"` is written to that file.
"""

import re
import shlex
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote

import pytest
import typer

import rato
from rato.cli.commands import app

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^( *)```(\w*)([^\n]*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())


def read(page):
    return page.read_text(encoding="utf-8")


def run_line(line, cli, monkeypatch):
    words = shlex.split(line, comments=True)
    status = int(match[1]) if (match := re.search(r"# exits (\d+)", line)) else 0
    plain = not any(word in ("|", "&&") or word.startswith((">", "2>")) for word in words)
    if plain and words[:1] == ["rato"]:
        cli(*words[1:], status=status)
    elif plain and words[:1] == ["cd"]:
        monkeypatch.chdir(words[1])
    elif words:
        python = shlex.quote(sys.executable)
        prelude = f'set -o pipefail; python() {{ {python} "$@"; }}; rato() {{ python -m rato "$@"; }}\n'
        finished = subprocess.run(["bash", "-c", prelude + line], capture_output=True, text=True)
        assert finished.returncode == status, f"{line}\n{finished.stderr}"


def run_page(page, cli, monkeypatch):
    namespace = {"__name__": "__main__"}
    for indent, language, info, indented in BLOCK.findall(read(page)):
        body = re.sub(f"(?m)^{indent}", "", indented)
        if title := re.search(r'title="([^"]+)"', info):
            Path(title[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(title[1]).write_text(body, encoding="utf-8")
        elif language == "python":
            exec(compile(body, page.name, "exec"), namespace)
        elif language == "sh":
            for line in body.replace("\\\n", " ").splitlines():
                run_line(line, cli, monkeypatch)
        else:
            assert language not in ("bash", "shell", "console", "py"), "Fence it as sh or python, or else as text."


@every_page
@pytest.mark.usefixtures("brief_validation")
def test_the_commands_run(page, cli, monkeypatch):
    run_page(page, cli, monkeypatch)


@pytest.mark.usefixtures("brief_validation")
def test_the_commands_of_the_refurbisher_example_run(cli, monkeypatch):
    folder = rato.example("refurbisher").resolve()
    Path(folder, "settings.csv").write_text(read(folder / "settings.csv") + "scenarios,500,\ngap,0.01,\n")
    monkeypatch.chdir(folder)
    run_page(folder / "README.md", cli, monkeypatch)


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.+)$", BLOCK.sub("", read(page)))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@every_page
def test_the_links_resolve(page):
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", read(page)))
    for link in re.findall(r'(?:\]\(|src=")(?!\w+:)([^)" ]+)', prose):
        name, _, anchor = unquote(link).partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_commands_reference_holds_each_commands_flags():
    page = read(ROOT / "docs/reference/commands.md")
    sections = dict(re.findall(r"(?ms)^## ([^\n]+)\n(.*?)(?=^## |\Z)", page))
    rows = {title: re.findall(r"(?m)^\| `(--[\w-]+)[^`]*` \|(.*)", text) for title, text in sections.items()}
    for name, command in typer.main.get_command(app).commands.items():
        # A shared flag's row names the commands that take it.
        shared = {flag for flag, rest in rows["Options"] if re.search(rf"\b{name}\b", rest.split("|")[-2])}
        documented = shared | {flag for flag, _ in rows[name]}
        shown = {parameter.opts[0] for parameter in command.params if not parameter.hidden}
        assert documented == {flag for flag in shown if flag.startswith("--")} - set(dict(rows["Every command"])), name


def test_the_api_reference_names_everything_public():
    page = read(ROOT / "docs/reference/api.md")
    assert [name for name in rato.__all__ if not re.search(rf"`(rato\.)?{name}\b", page)] == []
