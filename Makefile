PYTHON ?= python3
BIN := .venv/bin
# Without bytecode, each process that a test starts would compile Qiskit and SciPy anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint docs kernels bench notebooks format clean

demo: .venv/.product
	$(BIN)/hamsim compile lih --time 1 --error 1e-3 -o lih.qasm
	$(BIN)/hamsim verify lih --circuit lih.qasm

test: .venv/.dev
	$(MAKE) -j 2 lint docs kernels
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 PATH=$(abspath $(BIN)):$$PATH \
		$(BIN)/pytest -q -n 2 --dist worksteal --nbmake notebooks tests

# Compiles the usual kernels once, for all the processes that follow.
kernels: .venv/.dev
	$(BIN)/hamsim compile lih > /dev/null

# Into site/. A broken link or a page that the navigation lacks is an error.
docs: .venv/.dev
	PATH=$(abspath $(BIN)):$$PATH NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# FILES names inputs to compare on, in place of the built-in molecules.
bench: .venv/.bench
	$(BIN)/python -m benchmarks.synthesis $(FILES)
	$(BIN)/python -m benchmarks.evolution
	$(BIN)/python -m benchmarks.controls
	$(BIN)/python -m benchmarks.lattices
	$(BIN)/python -m benchmarks.drives
	$(BIN)/python -m benchmarks.lattice_errors
	$(BIN)/python -m benchmarks.lattice_states
	$(BIN)/python -m benchmarks.evidence
	$(BIN)/python -m benchmarks.long_times
	$(BIN)/python -m benchmarks.lattice_steps
	$(BIN)/python -m benchmarks.devices
	$(BIN)/python -m benchmarks.noise
	$(BIN)/python -m benchmarks.t_counts
	$(BIN)/python -m benchmarks.qubitization
	$(BIN)/python -m benchmarks.totals
	$(BIN)/python -m benchmarks.reversible
	$(BIN)/python -m benchmarks.hubbard
	$(BIN)/python -m benchmarks.readout
	$(BIN)/python -m benchmarks.multiproduct
	$(BIN)/python -m benchmarks.qsp
	$(BIN)/python -m benchmarks.sparse
	$(BIN)/python -m benchmarks.preparation
	$(BIN)/python -m benchmarks.spectra
	$(BIN)/python -m benchmarks.scale
	$(BIN)/python -m benchmarks.molecules
	$(BIN)/python -m benchmarks.default_circuit
	$(BIN)/python -m benchmarks.molecule_states
	$(BIN)/python -m benchmarks.energies
	$(BIN)/python -m benchmarks.margins
	$(BIN)/python -m benchmarks.copies
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.reading
	$(BIN)/python -m benchmarks.partitions
	$(BIN)/python -m benchmarks.mehendale
	$(BIN)/python -m benchmarks.constants

notebooks: kernels
	PATH=$(abspath $(BIN)):$$PATH $(BIN)/jupyter execute --inplace notebooks/*.ipynb

format: .venv/.dev
	$(BIN)/python -m tools.keywords
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

clean:
	rm -rf .venv build dist site lih.qasm .hypothesis .*_cache
	find hamsim_compiler benchmarks tests -name __pycache__ -prune -exec rm -rf {} +

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.dev .venv/.bench: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --no-compile --editable ".[$*]"
	touch $@
