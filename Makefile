PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

# The arrays are tiny: more BLAS threads would only spin.
export OPENBLAS_NUM_THREADS ?= 1

.PHONY: run test test-slow lint clean

run: $(VENV)/.has-run  ## Start the twin. Pass flags with ARGS="--port 9000".
	@exec $(BIN)/firmtwin up $(ARGS)

test: $(VENV)/.has-test
	$(BIN)/pytest -n 2 --dist loadfile -m "not slow" $(ARGS)

test-slow: $(VENV)/.has-all
	$(BIN)/pytest -m slow $(ARGS)

lint: $(VENV)/.has-all
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

clean:
	rm -rf $(VENV)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(None if sys.version_info >= (3, 11) else \
		"firmtwin needs Python 3.11 or later: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv $(VENV) || { rm -rf $(VENV); exit 1; }

# conda-forge's build of the store's server, where micromamba can fetch it.
$(VENV)/.server: | $(BIN)/python
	@if command -v micromamba >/dev/null; then \
		micromamba create --quiet --yes --prefix "$(CURDIR)/$(VENV)/valkey" \
			--override-channels --channel conda-forge valkey-server=9 >&2 \
		&& ln -sf ../valkey/bin/valkey-server $(BIN)/valkey-server \
		|| echo "Going on without conda-forge's Valkey." >&2; \
	fi
	@touch $@

EXTRAS_test := [test]
EXTRAS_all := [test,ci,crosscheck,dask]

$(VENV)/.has-%: pyproject.toml constraints.txt | $(VENV)/.server
	@echo "Installing firmtwin into $(VENV); the first time takes a minute or two." >&2
	$(INSTALL) -e '.$(EXTRAS_$*)'
	@# pip leaves an editable install without bytecode, and Python may be told to write none.
	@$(BIN)/python -m compileall -q src services
	@# The models are compiled on first use. Do it now, once, and not in each of many processes.
	@$(BIN)/firmtwin advise examples/simulated-weekly.csv >/dev/null 2>&1
	@$(BIN)/firmtwin run duopoly --model adaptive --rounds 12 >/dev/null
	@touch $@
