PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
LAYERS := rules storage alerts daemon

.PHONY: demo test test-slow lint bench

demo: .venv/demo
	$(BIN)/labqc demo $(ARGS)

test: .venv/dev
	$(BIN)/pytest -n 3 --dist worksteal -m 'not slow' $(ARGS)

# These mostly wait, so more workers help. loadgroup deals them out one by one, longest first.
test-slow: .venv/dev
	$(BIN)/pytest -n 4 --dist loadgroup -m slow --timeout 360 $(ARGS)

lint: .venv/dev build/types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	cd build/types && $(BIN)/mypy --config-file ../../pyproject.toml $(LAYERS:%=-p labqc.%)
	$(BIN)/lint-imports

bench: .venv/dev
	$(BIN)/python -m tests.benchmarks $(ARGS)

# One stamp for each extra, so that the demo does not wait for the test tools.
.venv/demo .venv/dev: .venv/%: pyproject.toml constraints.txt
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install -qq --constraint constraints.txt --editable '.[$*]'
	touch $@

# mypy and editors cannot follow package-dir, so they get the namespace as links.
build/types:
	mkdir -p $@/labqc
	for layer in $(LAYERS); do ln -s ../../../$$layer $@/labqc/$$layer; done
