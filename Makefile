PYTHON ?= python3
BIN := .venv/bin

.PHONY: verify test test-quick lint wheel

verify: .venv/installed-base
	@$(BIN)/lda verify $(ARGS)

test: .venv/installed-test
	$(BIN)/pytest -n auto $(ARGS)

test-quick: .venv/installed-test
	$(BIN)/pytest -n auto -m "not slow" $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@# It would hide the builtin, and ruff only sees that for the bare package.
	! git grep -nE '^\s*import enumerate' -- '*.py'
	$(BIN)/mypy
	$(BIN)/lint-imports

# Builds the wheel, and runs it in an environment of its own outside the checkout.
wheel:
	rm -rf dist
	clean=$$(mktemp -d) && trap 'rm -rf "$$clean"' EXIT && $(PYTHON) -m venv "$$clean" \
		&& "$$clean/bin/pip" install --quiet --disable-pip-version-check build && "$$clean/bin/python" -m build --quiet \
		&& "$$clean/bin/pip" install --quiet --disable-pip-version-check dist/*.whl && cd "$$clean" \
		&& bin/lda --version && bin/lda verify $(WHEEL_ARGS) --report report.html >/dev/null

$(BIN)/python:
	@$(PYTHON) -m venv .venv

.venv/installed-base: pyproject.toml | $(BIN)/python
	@echo "Installing into .venv" >&2
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	@echo "Installing into .venv" >&2
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@ .venv/installed-base $(if $(filter dev,$*),.venv/installed-test)
