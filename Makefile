PYTHON ?= python3
DEMO := .venv-demo
TEST := .venv-test
BENCH := .venv-bench

# Without cached bytecode, every process would compile every library that it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test types kernels bench check-install clean

demo: $(DEMO)/ready
	$(DEMO)/bin/railsim optimize up-north --max-patterns 4 --grid "1 min" --evaluations 1500000 --stairways

test: $(TEST)/ready
	$(TEST)/bin/ruff check .
	$(TEST)/bin/ruff format --check .
	$(TEST)/bin/lint-imports --no-logo
	$(MAKE) --no-print-directory -j2 types kernels
	$(TEST)/bin/pytest -n auto --maxprocesses 4 --dist worksteal

# Compile once before the test processes start, while mypy runs.
types:
	$(TEST)/bin/mypy
kernels:
	$(TEST)/bin/railsim optimize up-north-flat --time-limit 0.1 --no-report --out build/warm-up >/dev/null

bench: $(BENCH)/ready
	$(BENCH)/bin/python benchmarks/run.py $(ROWS)

check-install:
	$(PYTHON) tests/check_install.py

$(DEMO)/ready: INSTALL := -e .
$(TEST)/ready: INSTALL := --no-compile -e '.[test]'
$(BENCH)/ready: INSTALL := -e '.[bench]'
%/ready: setup.cfg
	$(PYTHON) -m venv $*
	$*/bin/python -m pip install --quiet --disable-pip-version-check $(INSTALL)
	touch $@

clean:
	rm -rf $(DEMO) $(TEST) $(BENCH) build dist *.egg-info
