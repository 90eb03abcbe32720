PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-slow claims test-oldest lint reports benchmarks

demo: .venv/installed
	$(BIN)/fuzzyenoq run studies/markdown.toml --out out/markdown
	@echo "For the page: $(BIN)/fuzzyenoq explore studies/formulas/weibull-backlog.toml"

test: .venv/installed-dev
	$(BIN)/pytest -n auto --maxprocesses 4 -m "not slow"

test-slow: .venv/installed-dev
	$(BIN)/pytest -n auto --maxprocesses 4 -m slow

FIRST_SEED ?= 1000
STUDIES ?= 2000
claims: .venv/installed-dev
	$(BIN)/python tests/claim_checks.py $(FIRST_SEED) $(STUDIES)

# Each "name>=version" in pyproject.toml becomes "name==version".
test-oldest:
	$(PYTHON) -m venv .venv/oldest
	grep -o '"[^" ]*>=[0-9.]*"' pyproject.toml | grep -v 'hatchling\|">=' | sed 's/"//g; s/\[.*\]//; s/>=/==/' > .venv/oldest/bounds.txt
	.venv/oldest/bin/pip install --quiet --constraint .venv/oldest/bounds.txt --editable ".[dev]"
	.venv/oldest/bin/pytest -n auto --maxprocesses 4

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Only the Markdown and the PNG figures are kept in the repository.
reports: .venv/installed
	set -e; for study in markdown formulas/weibull-backlog formulas/shaikh-gite-2024; do \
	  name=$$(basename $$study); \
	  $(BIN)/fuzzyenoq run studies/$$study.toml --out out/$$name --markdown; \
	  rm -rf reports/$$name; \
	  mkdir -p reports/$$name/figures; \
	  cp out/$$name/report.md reports/$$name/README.md; \
	  cp out/$$name/figures/*.png reports/$$name/figures/; \
	done
	$(BIN)/fuzzyenoq reproduce --out out/reproduction --markdown
	cp out/reproduction/report.md reports/reproduction.md

benchmarks: .venv/installed-dev
	$(BIN)/python -m pip install --quiet --editable ".[benchmarks]"
	$(BIN)/python benchmarks/solver.py
	$(BIN)/python benchmarks/optima.py
	$(BIN)/python benchmarks/peers.py
	$(BIN)/python benchmarks/preservation.py
	$(BIN)/python benchmarks/release.py
	$(BIN)/python benchmarks/proofs.py
	$(BIN)/python benchmarks/warehouse.py
	$(BIN)/python benchmarks/page.py
	$(BIN)/python benchmarks/scale.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[explore,word]"
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed
