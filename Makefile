PYTHON ?= python3
INSTALL = -m pip install --quiet --constraint constraints.txt --editable

.PHONY: demo test lint

demo: .venv/.edge
	.venv/bin/cotside demo $(ARGS)

test: .venv/.dev
	.venv/bin/pytest --numprocesses auto --maxprocesses 4 --dist worksteal $(ARGS)

lint: .venv/.dev
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports

.venv/bin/pip:
	$(PYTHON) -m venv .venv

.venv/.edge: pyproject.toml constraints.txt | .venv/bin/pip
	.venv/bin/python $(INSTALL) .
	touch $@

.venv/.dev: pyproject.toml constraints.txt | .venv/bin/pip
	.venv/bin/python $(INSTALL) '.[dev]'
	touch $@ .venv/.edge
