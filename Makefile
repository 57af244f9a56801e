PYTHON ?= python3
BIN := .venv/bin
INSTALL := -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable

.PHONY: run test test-slow lint format soak bench paper properties mutation openapi

run: .venv/.run
	$(BIN)/riskbudget serve

# Tests start many servers, which load faster compiled. Idle BLAS threads would spin on the other tests' cores.
test: .venv/.test
	$(BIN)/python -m compileall -q app workers
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile

# Installs from a wheel and a git URL, long faults and fuzzing, and the faults on a system redis-server.
test-slow: .venv/.test
	$(BIN)/pytest -m slow

lint: .venv/.test node_modules/.lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	node_modules/.bin/biome check --error-on-warnings
	node_modules/.bin/tsc

format: .venv/.test node_modules/.lint
	$(BIN)/ruff check --fix-only
	$(BIN)/ruff format
	node_modules/.bin/biome check --write

soak: .venv/.test
	$(BIN)/python -m benchmarks.soak

bench: .venv-bench/.bench
	.venv-bench/bin/python -m benchmarks $(ARGS)

paper: .venv/.run
	$(BIN)/python -m benchmarks.paper $(ARGS)

properties: .venv/.test
	$(BIN)/python -m benchmarks.properties $(ARGS)

# Lists the changes to the verifier that no test notices. `False or` gives mutmut a way to switch each check off.
mutation: .venv/.mutation
	rm -rf .mutation
	mkdir -p .mutation/tests
	cp -R app/riskbudget pyproject.toml .mutation
	cp -R tests/verify .mutation/tests
	find .mutation/riskbudget/verify -name '*.py' -exec sed -i.orig 's/^\( *require(\)/\1False or /' {} +
	cd .mutation && OPENBLAS_NUM_THREADS=1 nice ../$(BIN)/python -m mutmut run --max-children 1 $(ARGS)
	cd .mutation && ../$(BIN)/python -m mutmut results

openapi: .venv/.test
	$(BIN)/python -m tests.compatibility.record

.venv/pyvenv.cfg .venv-bench/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15) and "riskbudget needs Python 3.11 to 3.14: set PYTHON")'
	$(PYTHON) -m venv $(@D)

.venv/.run: pyproject.toml constraints.txt | .venv/pyvenv.cfg
	$(BIN)/python $(INSTALL) .
	@touch $@

.venv/.test: pyproject.toml constraints.txt | .venv/pyvenv.cfg
	$(BIN)/python $(INSTALL) '.[test]'
	@touch $@ .venv/.run

.venv/.mutation: pyproject.toml constraints.txt | .venv/pyvenv.cfg
	$(BIN)/python $(INSTALL) '.[mutation]'
	@touch $@

node_modules/.lint: package.json package-lock.json
	@command -v npm >/dev/null || { echo "checking the pages' scripts needs Node.js 18 or later, with npm"; exit 1; }
	npm ci --ignore-scripts --loglevel=error
	@touch $@

# The peers are many and large, so they get an environment of their own.
.venv-bench/.bench: pyproject.toml constraints.txt | .venv-bench/pyvenv.cfg
	.venv-bench/bin/python $(INSTALL) '.[bench]'
	@touch $@
