PYTHON ?= python3
DEMO := .venv-demo
TEST := .venv-test
BENCH := .venv-bench

.PHONY: demo test bench check-install clean

demo: $(DEMO)/ready
	$(DEMO)/bin/railsim optimize up-north --time-limit 20 --stairways

test: $(TEST)/ready
	$(TEST)/bin/ruff check .
	$(TEST)/bin/ruff format --check .
	$(TEST)/bin/lint-imports
	$(MAKE) --no-print-directory -j2 types kernels
	$(TEST)/bin/pytest -n auto --maxprocesses 4 --dist worksteal

# Compile once before the test processes start, while mypy runs.
.PHONY: types kernels
types:
	$(TEST)/bin/mypy
kernels:
	$(TEST)/bin/railsim optimize up-north-flat --time-limit 0.1 --no-report --out build/warm-up >/dev/null

bench: $(BENCH)/ready
	$(BENCH)/bin/python benchmarks/against_sumo.py

check-install:
	$(PYTHON) tests/check_install.py

$(DEMO)/ready: EXTRAS :=
$(TEST)/ready: EXTRAS := [test]
$(BENCH)/ready: EXTRAS := [bench]
%/ready: setup.cfg
	$(PYTHON) -m venv $*
	$*/bin/python -m pip install --quiet --disable-pip-version-check --no-compile -e '.$(EXTRAS)'
	touch $@

clean:
	rm -rf $(DEMO) $(TEST) $(BENCH) build dist *.egg-info
