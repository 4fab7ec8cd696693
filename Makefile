PYTHON ?= python3
BIN := .venv/bin

.PHONY: report test quick lint evidence bench install

report: install
	$(BIN)/cryoval demo demo

test: install
	$(BIN)/pytest -n 2 --dist loadgroup

quick: install
	$(BIN)/pytest -n 2 --dist loadgroup -m "not slow"

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/pyright

evidence: install
	$(BIN)/python evidence/make_evidence.py

bench: install
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[bench]"
	$(BIN)/python benchmarks/long_log.py
	$(BIN)/python benchmarks/many.py
	$(BIN)/python benchmarks/frost.py
	$(BIN)/python benchmarks/campaigns.py
	$(BIN)/python benchmarks/commands.py
	$(BIN)/python benchmarks/tank.py speed
	$(BIN)/python benchmarks/wall.py
	$(BIN)/python benchmarks/interval_coverage.py
	$(BIN)/python benchmarks/steady_points.py
	$(BIN)/python benchmarks/decisions.py scores
	$(BIN)/python benchmarks/decisions.py gate

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[dev]"
	touch $@
