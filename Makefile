# Each target sets up what it needs in .venv, without root.

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

OLDEST := $(VENV)/oldest
# The main job, from a mesh file to a picture and a report, and every partitioner and reader.
OLDEST_TESTS := tests/core/cli/test_demo.py tests/core/cli/test_partition.py tests/core/cli/test_repartition.py \
	tests/core/cli/test_app.py::test_wrong_usage_is_one_line_and_status_2 \
	tests/core/study/test_comparing.py::test_a_study_file_runs_and_options_override_it \
	tests/core/refinement/repair/test_tight_packing.py::test_the_integer_programme_takes_over_from_the_search \
	tests/plugins/formats --ignore tests/plugins/formats/programs --ignore tests/plugins/formats/test_fuzzing.py \
	tests/plugins/test_native_contract.py tests/plugins/test_outside_tools.py \
	-k 'not (contract and not follows_the_targets or test_outside_tools and not contract)'

# The newest Python that numba supports. If this computer lacks it, micromamba fetches it from conda-forge.
NEWEST_VERSION ?= 3.15
NEWEST := $(VENV)/python$(NEWEST_VERSION)
# Every kernel is compiled by our own back end. Then the main job, and every native partitioner and reader.
NEWEST_TESTS := tests/core/cli/test_compile.py tests/core/kernels/test_calling.py \
	tests/core/cli/test_demo.py tests/core/cli/test_partition.py tests/plugins/test_native_contract.py \
	tests/plugins/formats --ignore tests/plugins/formats/programs --ignore tests/plugins/formats/test_fuzzing.py \
	-k 'not (contract and not follows_the_targets)'

# Tests and studies start thousands of processes, and without bytecode each would compile the source anew.
unexport PYTHONDONTWRITEBYTECODE

WITH_EMPTY_CACHE := NUMBA_CACHE_DIR=$$(mktemp -d) && export NUMBA_CACHE_DIR && trap 'rm -rf "$$NUMBA_CACHE_DIR"' EXIT &&

.PHONY: demo benchmark test test-all test-oldest test-newest test-plain lint docs serve reference pictures dev clean

demo: $(VENV)/.installed
	$(BIN)/hetpart demo

benchmark: dev
	$(BIN)/hetpart compare examples/benchmarks/study.toml -o .cache/benchmark

test: SELECTION := -m "not slow"
test test-all: dev
	$(BIN)/hetpart compile
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 8 --dist worksteal $(SELECTION) $(ARGS)

test-oldest: $(OLDEST)/.installed
	$(WITH_EMPTY_CACHE) $(OLDEST)/bin/python -m pytest $(or $(ARGS),$(OLDEST_TESTS))

# Some optional packages have no wheels for it, so their tests may be skipped.
test-newest: $(NEWEST)/.installed
	$(WITH_EMPTY_CACHE) HETPART_REQUIRE_TOOLS= $(NEWEST)/bin/python -m pytest $(or $(ARGS),$(NEWEST_TESTS))

test-plain: dev
	HETPART_PLAIN_NUMBA=1 $(BIN)/python -m pytest $(or $(ARGS),tests/core/kernels/test_plain.py)

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo --cache-dir .cache/import-linter

docs: dev
	$(BIN)/mkdocs build

serve: dev
	$(BIN)/mkdocs serve

reference: dev
	$(BIN)/python tools/reference.py

pictures: benchmark
	$(BIN)/python tools/pictures.py --study .cache/benchmark

dev: $(VENV)/.installed-dev

clean:
	rm -rf $(VENV) .cache .hypothesis .mypy_cache .pytest_cache .ruff_cache site

# Debian's Python lacks ensurepip until python3-venv is installed; a pip outside can stand in for it.
$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "hetpart needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV) || { $(PYTHON) -m venv --without-pip $(VENV) && $(PYTHON) -m pip --python $(BIN)/python install --quiet pip; }

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(INSTALL) --editable .
	@touch $@

# Where the outside tools have no wheels, their tests are skipped.
$(VENV)/.installed-dev: pyproject.toml | $(BIN)/pip
	$(INSTALL) --editable '.[dev,all]' --only-binary mpi4py,kaminpar,mtkahypar || $(INSTALL) --editable '.[dev]'
	@touch $@ $(VENV)/.installed

$(OLDEST)/.installed: pyproject.toml .ci/oldest.py | $(BIN)/pip
	$(BIN)/python -m venv --clear --without-pip $(OLDEST)
	$(BIN)/python .ci/oldest.py > $(OLDEST)/constraints.txt
	$(BIN)/python -m pip --python $(OLDEST)/bin/python install --quiet --disable-pip-version-check --no-compile \
		--constraint $(OLDEST)/constraints.txt --only-binary :all: --editable '.[all]' hypothesis networkx pytest
	@touch $@

$(NEWEST)/.installed: pyproject.toml | $(BIN)/pip
	rm -rf $(NEWEST)
	python$(NEWEST_VERSION) -m venv $(NEWEST) 2>/dev/null || { rm -rf $(NEWEST) && \
		micromamba create --quiet --yes --prefix $(abspath $(NEWEST)) --channel conda-forge python=$(NEWEST_VERSION) pip; } || \
		{ echo "error: this needs python$(NEWEST_VERSION), or micromamba to fetch it" >&2; exit 1; }
	$(NEWEST)/bin/python -m pip install --quiet --disable-pip-version-check --no-compile \
		--only-binary :all: --editable '.[all]' hypothesis networkx pytest
	@touch $@
