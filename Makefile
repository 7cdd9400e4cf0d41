PYTHON ?= python3
VENV ?= .venv
LOWEST ?= .venv-lowest

# Between them, these tests use every dependency.
LOWEST_TESTS = tests/test_manual.py tests/released tests/ledger/test_formats.py \
	tests/snmp/test_real_snmpd.py::test_every_version_and_protocol_reads_the_same_on_both_paths \
	tests/web/api/test_api.py tests/reports tests/claims/test_package.py tests/hooks/test_senders.py tests/tickets \
	tests/maintenance tests/site tests/tables/test_saved_files.py tests/parsing/test_toml.py \
	tests/latency tests/rating/test_deadlines.py tests/daemon/test_installed.py
# These compare with what the newest pydantic and typer describe, so older ones may differ.
NEWEST_ONLY = published_schema or committed_document or (still_offered and commands)

.PHONY: demo test test-fast test-lowest lint bench clean

demo: $(VENV)/.run
	$(VENV)/bin/circuit-sla demo $(ARGS)

test: $(VENV)/.dev
	$(VENV)/bin/pytest $(ARGS)

test-fast: $(VENV)/.dev
	$(VENV)/bin/pytest -m "not slow" -n auto --maxprocesses 4 --dist worksteal $(ARGS)

test-lowest: $(LOWEST)/.test
	$(LOWEST)/bin/circuit-sla --help >/dev/null
	$(LOWEST)/bin/pytest $(LOWEST_TESTS) -k "not ($(NEWEST_ONLY))" $(ARGS)

lint: $(VENV)/.dev
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports

bench: $(VENV)/.dev
	$(VENV)/bin/python -m benchmarks $(ARGS)

clean:
	rm -rf $(VENV) $(LOWEST) dist

$(VENV)/bin/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(VENV)/bin/pip
	$(VENV)/bin/pip install --quiet --editable .
	touch $@

$(VENV)/.dev: pyproject.toml | $(VENV)/bin/pip
	$(VENV)/bin/pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/.run

$(LOWEST)/.test: pyproject.toml .ci/lowest-versions
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python .ci/lowest-versions >$(LOWEST)/constraints.txt
	$(LOWEST)/bin/pip install --quiet --constraint $(LOWEST)/constraints.txt --editable '.[test]'
	touch $@
