PYTHON ?= python3
NEWEST_PYTHON ?= $(shell $(PYTHON) tests/newest_python.py)

define test-in
	.venv/bin/uv venv --quiet --clear --no-python-downloads $(2) out/$(1)
	.venv/bin/uv pip install --quiet --python out/$(1) $(3) --editable '.[test]'
	out/$(1)/bin/pytest -n auto --maxprocesses 4
endef

.PHONY: demo kernels test test-thorough test-lowest test-newest lint

demo: .venv/installed
	.venv/bin/python examples/cities.py out/cities.csv
	.venv/bin/siting run examples/europe.toml --out out/report.html --out out/comparison.xlsx --out out/plans.png
	@echo "Now open out/report.html in a browser."

kernels: .venv/installed
	.venv/bin/python -m tests.kernels

test: kernels
	.venv/bin/pytest -n auto --maxprocesses 4

# With all the random cases, of which the slowest tests otherwise take a sample.
test-thorough:
	SITING_THOROUGH=1 $(MAKE) test

# The lowest versions that pyproject.toml allows, and the newest Python on this machine.
test-lowest: .venv/bin/uv
	$(call test-in,lowest,--python $(PYTHON),--resolution lowest-direct)

test-newest: .venv/bin/uv
	$(call test-in,newest,--python $(NEWEST_PYTHON),)

lint: .venv/installed
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	.venv/bin/pip install --quiet --disable-pip-version-check --editable '.[test,lint]'
	touch $@

.venv/bin/uv: | .venv/installed
	.venv/bin/pip install --quiet --disable-pip-version-check uv
