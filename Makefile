PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-oldest lint bench docs notebooks

demo: .venv/.product
	mkdir -p build/demo
	$(BIN)/tapsmith derive "negacyclic 256 over GF(3329)"
	$(BIN)/tapsmith emit "negacyclic 256 over GF(3329)" --out build/demo/ntt.c
	$(BIN)/python examples/race.py
	$(BIN)/tapsmith function examples/fft.py:split_radix --complex --prove np.fft.fft --size 64 \
		--shape n --count 2,4,8,16,32,64,128,256 --claim "ops=4*n*log2(n)-6*n+8"
	$(BIN)/tapsmith accuracy examples/levinson.alg --dtype float32 --seed 1 \
		--range 1,0.8,0.6,0.4 1,0.85,0.65,0.45

test: .venv/.test lint
	$(BIN)/pytest -q -n auto --dist worksteal

# The tests with each dependency at its lower bound. Those releases need Python 3.11 or 3.12.
test-oldest:
	$(PYTHON) -m venv --clear build/oldest
	build/oldest/bin/pip install -q -e ".[test]" \
		$$(sed -En 's/^(    |dask = \[)"(.*)>=(.*)".*/\2==\3/p' pyproject.toml)
	build/oldest/bin/pytest -q $(ARGS)

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The site, in build/site. Any warning fails it.
docs: .venv/.docs
	$(BIN)/sphinx-build -q -W --keep-going -j auto -c docs -d build/doctrees . build/site

notebooks: .venv/.test
	$(BIN)/python notebooks/refresh.py

# tftb pins NumPy below 2 but runs on ours, so its dependencies are left out.
bench: .venv/.bench
	$(BIN)/pip install -q --no-deps tftb
	$(BIN)/python -m benchmarks $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

.venv/.test .venv/.lint .venv/.bench .venv/.docs: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e ".[$*]"
	touch $@
