# Each target makes the environment that it needs. docs/contributing.md describes them.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/pip install --quiet
INSTALL := $(PIP) --no-build-isolation --editable
KERNELS := $(shell find pearl_lattice -name '*.cpp' -o -name '*.h')
BUILT_IN := pearl_lattice/model/builtin

.PHONY: demo test lint wheel packaging sanitizers protos reference snapshots models judge terms detectors

demo: .venv/built
	@$(BIN)/python examples/demo.py

test: .venv/with-test
	$(BIN)/pytest --numprocesses auto --dist worksteal -ra $(ARGS)

lint: .venv/with-test .venv/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/clang-format --dry-run --Werror $(KERNELS) tests/fuzzing/*.cpp
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

wheel: .venv/auditwheel
	@scripts/build_wheel.sh $(BIN)/python dist

packaging: .venv/with-test .venv/auditwheel
	scripts/check_packaging.sh $(BIN)/python

sanitizers: .venv/with-test
	scripts/check_sanitizers.sh $(BIN)/python $(ARGS)

protos: .venv-protos/ready
	.venv-protos/bin/python scripts/generate_protos.py

reference: .venv/built
	$(BIN)/python scripts/write_reference.py

snapshots: .venv/with-test
	$(BIN)/python tests/compatibility/snapshots.py

models: .venv/built
	$(if $(DATA),,$(error Name the folder of corpora: make models DATA=FOLDER))
	$(BIN)/python -m pearl_lattice train $(DATA)/treebanks/atis/train.conllu.gz \
		--weights $(BUILT_IN)/air-travel.weights.json -o $(BUILT_IN)/air-travel.pearl
	$(BIN)/python -m pearl_lattice train $(DATA)/treebanks/masc/train \
		--weights $(BUILT_IN)/english.weights.json -o $(BUILT_IN)/english.pearl

judge: .venv/with-fit
	$(if $(DATA),,$(error Name the folder of corpora: make judge DATA=FOLDER))
	$(BIN)/python -m benchmarks.judge.fit $(DATA)

terms: .venv/with-fit
	$(if $(DATA),,$(error Name the folder of corpora: make terms DATA=FOLDER))
	$(BIN)/python -m benchmarks.terms.fit $(DATA)

detectors: .venv/built
	$(if $(DATA),,$(error Name the folder of corpora: make detectors DATA=FOLDER))
	$(BIN)/python -m benchmarks.detectors $(DATA)

# The build tools live in .venv, not in a throwaway environment, so that a rebuild compiles only what changed.
.venv/ready: pyproject.toml
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: set PYTHON")'
	$(PYTHON) -m venv .venv
	$(PIP) build cmake ninja $$($(BIN)/python -c 'import tomllib; \
		print(*tomllib.load(open("pyproject.toml", "rb"))["build-system"]["requires"])')
	@touch $@

.venv/auditwheel: .venv/ready
	$(PIP) auditwheel patchelf
	@touch $@

.venv/built: .venv/ready CMakeLists.txt $(KERNELS)
	@echo "Compiling the kernels: a few minutes the first time." >&2
	$(INSTALL) .
	@touch $@

# .venv/with-EXTRA stands for the extra of that name.
.PRECIOUS: .venv/with-%
.venv/with-%: .venv/built
	$(INSTALL) '.[$*]'
	@touch $@

.venv-protos/ready: scripts/generator-requirements.txt
	$(PYTHON) -m venv .venv-protos
	.venv-protos/bin/pip install --quiet --requirement $<
	@touch $@
