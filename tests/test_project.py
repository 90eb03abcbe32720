"""The manual's examples, the layers and the public surface."""

import ast
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT

import fuzzyenoq
from fuzzyenoq.report.pages.findings import comparison_findings
from fuzzyenoq.report.wording import Labels

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LAYERS = ["cli", "explore", "report", "replication", "items", "study", "analysis", "models"]
LAYERS += ["modelling", "tables", "formula", "kernel", "fuzzy", "solver", "workers", "engine"]
SHARED = ["arrays", "errors", "version"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@pytest.mark.slow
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


def test_the_readmes_findings_are_those_of_its_study(tmp_path):
    text, path = PAGES[0].read_text(encoding="utf-8"), tmp_path / "decay.toml"
    path.write_text(re.search(r"^```toml\n(.*?)^```", text, re.M | re.S)[1], encoding="utf-8")
    study = fuzzyenoq.load_study(path)
    found = comparison_findings(fuzzyenoq.compare(study), Labels.of_study(study))
    quoted = re.findall(r"^> (.+)", text, re.M)
    assert quoted and all(each in " ".join(found.values()) for each in quoted)


def imported_parts(path):
    """The part of the package that each import of a file names; '' for its root."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        modules = [each.name for each in node.names] if isinstance(node, ast.Import) else []
        if isinstance(node, ast.ImportFrom):
            assert not node.level, path
            modules = [node.module]
        for package, _, rest in (module.partition(".") for module in modules):
            if package == "fuzzyenoq":
                yield rest.partition(".")[0]


def test_imports_point_down_and_never_to_the_root():
    package = ROOT / "fuzzyenoq"
    assert {path.parent.name for path in package.glob("*/__init__.py")} == set(LAYERS)
    for depth, layer in enumerate(LAYERS):
        for path in (package / layer).rglob("*.py"):
            assert set(imported_parts(path)) <= {*LAYERS[depth:], *SHARED}, path


def test_every_public_name_loads_and_is_documented():
    manual = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    for name in fuzzyenoq.__all__:
        assert getattr(fuzzyenoq, name).__name__ == name and f"`{name}" in manual


def test_help_imports_nothing_heavy():
    code = "import sys, fuzzyenoq.cli.app; print({'numpy', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
