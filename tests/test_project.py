"""The manual's examples, the layers and the public surface."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT

import fuzzyenoq

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LAYERS = ["cli", "report", "replication", "study", "analysis", "models", "solver", "fuzzy"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_manuals_examples_run_and_its_links_resolve(page, cli, tmp_path):
    """Blocks run in order. A block that opens with `# NAME.suffix` is saved as that file."""
    text, names = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / link).exists()
    for folder in ("studies", "examples"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text, re.M | re.S):
        assert language in ("python", "sh", "toml", "csv", "console", "text")
        if language in ("toml", "csv"):
            Path(re.match(r"# (\S+)\n", code)[1]).write_text(code, encoding="utf-8")
            if language == "toml":
                fuzzyenoq.load_study(code.split()[1], complete=False)
        elif language == "python":
            exec(compile(code, page.name, "exec"), names)
        for line in code.splitlines() if language == "sh" else ():
            program, *arguments = shlex.split(line, comments=True)
            assert program == "fuzzyenoq"
            cli(*arguments)


def test_imports_point_down():
    for depth, layer in enumerate(LAYERS):
        for path in (ROOT / "fuzzyenoq" / layer).rglob("*.py"):
            imported = set(re.findall(r"from fuzzyenoq\.(\w+)", path.read_text(encoding="utf-8")))
            assert not imported & set(LAYERS[:depth]), path


def test_every_public_name_loads_and_is_documented():
    manual = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    for name in fuzzyenoq.__all__:
        assert getattr(fuzzyenoq, name).__name__ == name and f"`{name}" in manual


def test_help_imports_nothing_heavy():
    code = "import sys, fuzzyenoq.cli.app; print({'numpy', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
