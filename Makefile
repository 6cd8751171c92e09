# Snakemake's options go in ARGS: make report ARGS="--configfile config/tiny.yaml"
PYTHON ?= python3
TORCH ?= torch==2.13.0
ARGS ?=

BIN := .venv/bin
TARGETS := paper studies convergence sensitivity comparison league claims geometry_checks scans report \
	verify verify_paper reference
LOCKING := uv pip compile --quiet --universal --python-version 3.11 --generate-hashes --no-header --no-annotate
# The lock files list every package, so pip chooses no version: neither of a dependency, nor of a build tool.
INSTALL_LOCKED := $(BIN)/pip install --quiet --disable-pip-version-check --no-compile --no-deps --no-build-isolation

.DEFAULT_GOAL := paper
.PHONY: $(TARGETS) install test test-outside test-cluster test-schedulers coverage docs lint benchmark lock tiny-reference
.NOTPARALLEL:

$(TARGETS): .venv/run.done
	$(BIN)/recon reproduce . $@ $(ARGS)

install: .venv/run.done

test: .venv/dev.done
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 8 --dist loadgroup $(ARGS)

test-outside: .venv/outside.installed
	$(MAKE) test ARGS="-m outside $(ARGS)"

test-cluster: .venv/dev.done
	bash tests/cluster/with_private_slurm.sh $(BIN)/pytest -m 'cluster and not slow' tests/cluster/test_slurm.py $(ARGS)

test-schedulers: .venv/dev.done
	WITH_ACCOUNTING=1 bash tests/cluster/with_private_slurm.sh $(BIN)/pytest -m cluster tests/cluster/test_schedulers.py $(ARGS)
	bash tests/cluster/with_private_sge.sh $(BIN)/pytest -m cluster tests/cluster/test_schedulers.py $(ARGS)

coverage: .venv/dev.done
	$(MAKE) test ARGS="--cov --cov-report=term:skip-covered --cov-report=html $(ARGS)"

docs: .venv/dev.done
	$(BIN)/python docs/tables.py
	$(BIN)/sphinx-build --quiet --fail-on-warning --builder html docs docs/_build/html

lint: .venv/dev.done
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

tiny-reference: .venv/run.done
	$(BIN)/recon reproduce .snakemake/tiny reference --configfile config/tiny.yaml tests/workflow/tiny_reference.yaml

benchmark: .venv-bench/bench.done
	.venv-bench/bin/recon reproduce . benchmark $(ARGS)

lock:
	$(LOCKING) --extra slurm --extra cluster pyproject.toml -o requirements/run.txt
	$(LOCKING) --group build -c requirements/run.txt -o requirements/build.txt
	$(LOCKING) --extra slurm --extra cluster --extra test --extra lint --extra docs -c requirements/run.txt -c requirements/build.txt pyproject.toml -o requirements/dev.txt

.venv/bin/pip .venv-bench/bin/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(dir $(@D))

.venv/%.done: requirements/%.txt requirements/build.txt pyproject.toml | .venv/bin/pip
	$(INSTALL_LOCKED) --require-hashes -r requirements/build.txt
	$(INSTALL_LOCKED) --require-hashes -r $<
	@# On all cores, unlike pip. Some packages ship files that do not compile.
	$(BIN)/python -W ignore -m compileall -qq -j 0 .venv/lib recon || true
	$(INSTALL_LOCKED) --editable .
	touch $@ .venv/run.done

.venv/outside.installed: .venv/dev.done
	$(BIN)/pip install --quiet --disable-pip-version-check '$(TORCH)' joblib nbclient ipykernel
	touch $@

# The peers have an environment of their own, so that they cannot move the locked versions.
.venv-bench/bench.done: pyproject.toml | .venv-bench/bin/pip
	.venv-bench/bin/pip install --quiet --disable-pip-version-check '$(TORCH)'
	@# By name, because pip passes no build setting on to a dependency.
	.venv-bench/bin/pip install --quiet --disable-pip-version-check --no-deps midas-tomo \
		-C cmake.define.CMAKE_DISABLE_FIND_PACKAGE_CUDAToolkit=ON
	.venv-bench/bin/pip install --quiet --disable-pip-version-check --editable '.[bench]'
	touch $@
