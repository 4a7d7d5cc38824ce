PYTHON ?= python3

.PHONY: demo test lint

demo: .venv/installed
	.venv/bin/siting solve examples/depots.txt --time-limit 10

test: .venv/installed
	.venv/bin/pytest -n auto --maxprocesses 4

lint: .venv/installed
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	.venv/bin/pip install --quiet --disable-pip-version-check --editable '.[test,lint]'
	touch $@
