# Every target makes .venv and installs the project into it, if that has not been done yet.
PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
DEMO := outputs/demo/$(shell date +%Y-%m-%d_%H-%M-%S)

.PHONY: help install demo test test-slow test-wheel test-git docs bench

help:  ## list the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "make %-11s %s\n", $$1, $$2}' Makefile

install: $(INSTALLED)  ## make .venv, with the tested versions

demo: $(INSTALLED)  ## train a configurator and compare it with the solvers
	$(BIN)/risnet train experiment=demo scenario=random scenario.power_dbm=50 \
		hydra.run.dir=$(DEMO)/train
	$(BIN)/risnet evaluate training=$(DEMO)/train draws=64 solvers.bcd_pdd.iterations=2000 \
		'methods=[learned,lbfgs,bcd_pdd]' hydra.run.dir=$(DEMO)/evaluate

test: $(INSTALLED)  ## ruff, mypy and pytest
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/lint-imports
	$(BIN)/mypy
	OMP_NUM_THREADS=1 $(BIN)/pytest -n 2

test-slow: $(INSTALLED)  ## the tests that `make test` leaves out, such as launchers and DDP
	$(BIN)/pytest -m slow

test-wheel: $(INSTALLED)  ## run the commands from a wheel, in a new environment
	bash .ci/check-install wheel

test-git: $(INSTALLED)  ## the same from a git URL of the last commit
	bash .ci/check-install git

docs: $(INSTALLED)  ## build the manual in build/site; a broken link fails it
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

bench: $(INSTALLED)  ## time the solvers beside their peers
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv .venv

$(INSTALLED): pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --constraint constraints.txt --editable '.[dev]'
	touch $@
