# Targets set up .venv as they need it. They require Python 3.11+, make and a C compiler.
SYSTEM_PYTHON ?= python3
VENV ?= .venv
PYTHON = $(VENV)/bin/python
export PATH := $(abspath $(VENV))/bin:$(PATH)

READY ?= $(VENV)/.ready
TEST_READY ?= $(VENV)/.ready-test
LINT_READY ?= $(VENV)/.ready-lint
PEERS_READY ?= $(VENV)/.ready-peers

C_FILES = $(sort $(shell find native tests tools -name '*.[ch]'))
CORE_SOURCES = $(filter native/src/%.c,$(C_FILES))
CORE_INCLUDES = -Inative/include -Inative/src
WARNINGS = -std=c99 -pedantic -Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes -Wvla -Werror

.PHONY: help setup demo test lint lint-python lint-web lint-c check-install evaluate bench clean

help: ## List these targets
	@sed -n 's/^\([a-z0-9-]*\):.*## \(.*\)/\1|\2/p' $(MAKEFILE_LIST) | awk -F'|' '{printf "%-14s%s\n", $$1, $$2}'

setup: $(READY) ## Install ecgpatch into .venv

demo: $(READY) ## Take a synthetic wearer through the whole chain
	@$(PYTHON) -m ecgpatch demo

test: $(TEST_READY) ## Run the tests; set ECGPATCH_DATA for those on public recordings
	$(PYTHON) -m pytest -n auto --maxprocesses 8 --dist worksteal

lint: lint-python lint-device lint-web lint-c ## Run every linter and type checker

lint-python: $(LINT_READY)
	$(PYTHON) -m ruff check
	$(PYTHON) -m ruff format --check
	$(PYTHON) -m mypy
	lint-imports --no-cache
	shellcheck .ci/run tools/*.sh

lint-web: $(LINT_READY)
	npx --yes @biomejs/biome@2.6 ci --error-on-warnings --colors=off
	npx --yes --package typescript@5.9 tsc --noEmit --strict --checkJs --target es2023 \
	    --module es2022 $(wildcard host/ecgpatch/web/static/*.js host/ecgpatch/web/static/*.ts)

lint-c:
	clang-format --dry-run --Werror $(C_FILES)
	for flags in -UECGP_PORTABLE -DECGP_PORTABLE; do \
	    for file in $(CORE_SOURCES) $(filter native/python/%.c,$(C_FILES)); do \
	        $(CC) $(WARNINGS) -O2 $$flags $(CORE_INCLUDES) -S -o /dev/null $$file || exit 1; \
	    done; \
	done
	cppcheck --quiet --std=c99 --error-exitcode=1 --enable=warning,style,portability \
	    --inline-suppr $(CORE_INCLUDES) native/src native/python

check-install: $(LINT_READY) ## Install from a wheel, the sdist and git, and run the demo from each
	tools/check_install.sh $(abspath $(PYTHON))

evaluate: $(PEERS_READY) ## Regenerate docs/evaluation.md from the recordings in ECGPATCH_DATA
	$(PYTHON) -m tools.evaluation

bench: $(PEERS_READY) ## Time the host build beside its peers
	$(PYTHON) -m tools.bench

clean: ## Remove what was built, but not .venv
	rm -rf build dist host/ecgpatch/core/_native*.so $(VENV)/.ready*

$(VENV)/bin/pip:
	@$(SYSTEM_PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
	    "ecgpatch needs Python 3.11 or later: try make SYSTEM_PYTHON=python3.12")'
	$(SYSTEM_PYTHON) -m venv $(VENV)

$(VENV)/.ready: pyproject.toml $(wildcard native/python/*) $(filter native/%,$(C_FILES)) | $(VENV)/bin/pip
	@echo "Installing ecgpatch into $(VENV) and compiling its core"
	@$(PYTHON) -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/.ready-%: pyproject.toml | $(VENV)/.ready
	$(PYTHON) -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@

include $(wildcard tools/*.mk)
