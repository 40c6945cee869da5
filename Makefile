# Needs only Python 3.11 and make. Each target installs what it uses into .venv.
# ARGS goes to Snakemake, pytest or the script: make study ARGS=--dry-run

PYTHON ?= $(shell python3.11 -c '' 2>/dev/null && echo python3.11 || echo python3)
RUN := . .venv/bin/activate &&
INSTALL := .venv/bin/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: study large bench test lint slurm-test gridengine-test hosts-test windows-test

study: .venv/has-base
	$(RUN) snakemake --cores 8 --rerun-incomplete $(ARGS)

large: .venv/has-mpi
	$(RUN) snakemake --cores 8 --rerun-incomplete --configfile config/large.yaml $(ARGS)

bench: .venv/has-hipo-mpi
	$(RUN) snakemake -s workflow/bench.smk --cores all --rerun-incomplete $(ARGS)

# The kernels come first, so that no worker waits for them. A file's tests stay on one worker, as
# they share fixtures. ARGS=-n0 runs all in one process.
# The tests start Python many times, so let it keep its bytecode.
test: export PYTHONDONTWRITEBYTECODE :=
test: .venv/has-dev
	$(RUN) python -m slpcore.compiled
	$(RUN) pytest -n auto --dist loadfile --no-loadscope-reorder $(ARGS)

lint: .venv/has-dev
	$(RUN) ruff check . && ruff format --check . && mypy && lint-imports --no-cache
	$(RUN) snakefmt --check Snakefile workflow && snakemake --lint

# These three need root, and run in namespaces of their own: see docs/cluster.md.
slurm-test gridengine-test: %-test: .venv/has-mpi-slurm
	$(RUN) bash .ci/$* $(ARGS)

hosts-test: .venv/has-mpi
	$(RUN) bash .ci/hosts $(ARGS)

# It needs Wine and micromamba: see docs/platforms.md.
windows-test: .venv/has-pip
	$(RUN) bash .ci/windows $(ARGS)

.venv/has-pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "slpcore needs Python 3.11 or later: set PYTHON=...")'
	$(PYTHON) -m venv .venv
	@touch $@

.venv/has-base: pyproject.toml constraints.txt | .venv/has-pip
	$(INSTALL) -e .
	@touch $@

# The rest of the name lists the extras.
comma := ,
.venv/has-dev .venv/has-mpi .venv/has-hipo-mpi .venv/has-mpi-slurm: .venv/has-%: pyproject.toml constraints.txt | .venv/has-pip
	$(INSTALL) -e '.[$(subst -,$(comma),$*)]'
	@touch $@ .venv/has-base

# Calliope and flixopt need older libraries than the other tests, and Switch and urbs older Pyomos.
APART := .venv/frameworks
OLD_PYOMOS := 6.7.1 6.9.1
.PHONY: frameworks-test
frameworks-test: $(APART)/ready
	. $(APART)/bin/activate && pytest tests/interfaces/test_frameworks.py \
		tests/interfaces/test_package.py -k 'calliope or flixopt' $(ARGS)
	. $(APART)/bin/activate && for version in $(OLD_PYOMOS); do \
		PYTHONPATH=$(APART)/pyomo-$$version pytest tests/interfaces/test_ampl.py $(ARGS) || exit; done

$(APART)/ready: pyproject.toml .ci/frameworks.txt | .venv/has-pip
	.venv/bin/python -m venv $(APART)
	$(APART)/bin/pip install --quiet -c .ci/frameworks.txt -e . calliope flixopt hypothesis ply pytest
	for version in $(OLD_PYOMOS); do $(APART)/bin/pip install --quiet --no-deps --upgrade \
		--target $(APART)/pyomo-$$version pyomo==$$version || exit; done
	@touch $@
