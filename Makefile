PYTHON ?= python3

.PHONY: demo test lint

demo: .venv/installed
	.venv/bin/python examples/cities.py out/cities.csv
	.venv/bin/siting solve out/cities.csv --count 12 --capacity 12e6 --max-distance 450 --time-limit 12 \
		--out out/report.html --out out/plan.png
	@echo "Now open out/report.html in a browser."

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
