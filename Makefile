PYTHON ?= python3
VENV ?= .venv
# DVC's stages call `fairsurge` by name, so the environment must come first on the path.
RUN = PATH="$(abspath $(VENV))/bin:$$PATH"

.PHONY: results test test-slow lint docs benchmark test-newest

results: $(VENV)/installed
	$(RUN) dvc repro

test: $(VENV)/installed
	$(RUN) pytest -n 2 --dist worksteal

test-slow: $(VENV)/installed
	$(RUN) pytest -n 2 --dist worksteal -m slow

lint: $(VENV)/installed
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy

# The manual as a site, in site/. A broken link or anchor fails it.
docs: $(VENV)/docs-installed
	$(RUN) NO_MKDOCS_2_WARNING=1 mkdocs build

benchmark: $(VENV)/installed
	$(RUN) pip install --quiet -r benchmarks/requirements.txt
	$(RUN) python benchmarks/solvers.py --plot docs/work-precision.png
	$(RUN) python benchmarks/stiff.py
	$(RUN) python benchmarks/against.py 15fc983
	$(RUN) python benchmarks/curves.py
	$(RUN) python benchmarks/logs.py
	$(RUN) python benchmarks/costs.py
	$(RUN) python benchmarks/scale.py
	$(RUN) python benchmarks/design.py
	$(RUN) python benchmarks/families.py
	$(RUN) python benchmarks/fit.py
	$(RUN) python benchmarks/population.py
	$(RUN) python benchmarks/derivatives.py

# The tests on the newest dependencies that this Python can get, in an environment of their own.
test-newest:
	$(PYTHON) -m venv --clear .venv-newest
	.venv-newest/bin/pip install --quiet -e ".[test]"
	touch .venv-newest/installed
	$(MAKE) test VENV=.venv-newest

$(VENV)/installed: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "fairsurge needs Python 3.11 or newer; name one with: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/pip install --quiet -r requirements.txt
	$(VENV)/bin/pip install --quiet --no-deps --no-build-isolation -e .
	$(VENV)/bin/python -m compileall -q pipeline
	touch $@

$(VENV)/docs-installed: docs/requirements.txt $(VENV)/installed
	$(VENV)/bin/pip install --quiet -r requirements.txt -r docs/requirements.txt
	touch $@
