PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint reports benchmarks

demo: .venv/installed
	$(BIN)/fuzzyenoq run studies/markdown.toml --out out/markdown

test: .venv/installed-dev
	$(BIN)/pytest -n auto --maxprocesses 4

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Only the Markdown and the PNG figures are kept in the repository.
reports: .venv/installed
	$(BIN)/fuzzyenoq run studies/markdown.toml --out out/markdown --markdown
	$(BIN)/fuzzyenoq reproduce --out out/reproduction --markdown
	rm -rf reports/markdown
	mkdir -p reports/markdown/figures
	cp out/markdown/report.md reports/markdown/README.md
	cp out/markdown/figures/*.png reports/markdown/figures/
	cp out/reproduction/report.md reports/reproduction.md

benchmarks: .venv/installed-dev
	$(BIN)/python benchmarks/solver.py
	$(BIN)/python benchmarks/optima.py
	$(BIN)/python benchmarks/formulas.py
	$(BIN)/python benchmarks/release.py
	$(BIN)/python benchmarks/page.py
	$(BIN)/python benchmarks/scale.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed
