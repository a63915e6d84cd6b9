PYTHON ?= python3
# Each ROS release has a venv of its own, such as .venv-kilted. Jazzy's is .venv.
VENV := .venv$(addprefix -,$(filter-out jazzy,$(ROS_DISTRO)))
BIN := $(VENV)/bin
PYTEST := $(BIN)/pytest -q -n auto --maxprocesses 8 --dist worksteal
SOURCES := setup.py pyproject.toml interfaces/CMakeLists.txt
SOURCES += scripts/build_backend.py scripts/ros_releases.py $(wildcard interfaces/msg/*)

# The venv brings its own ROS, which must not meet a sourced one or another venv's.
unexport PYTHONPATH AMENT_PREFIX_PATH CMAKE_PREFIX_PATH COLCON_PREFIX_PATH LD_LIBRARY_PATH
unexport PYTHONDONTWRITEBYTECODE RMW_IMPLEMENTATION _ROS_WHEELS_BOOTSTRAP_COMPLETE
export ROS_AUTOMATIC_DISCOVERY_RANGE := LOCALHOST

.PHONY: demo test test-quick test-long lint docs compile

demo: $(VENV)/.installed
	$(BIN)/apc run wingrock

test: $(VENV)/.installed-dev
	$(PYTEST) -m "not long"

# The tests that start no ROS process and simulate no whole robot.
test-quick: $(VENV)/.installed-dev
	$(PYTEST) -m "not long" test/control test/motion test/test_project.py

test-long: $(VENV)/.installed-dev
	$(PYTEST) -m long

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The manual as a site, in site/. A broken link fails the build.
docs: $(VENV)/.installed-dev
	$(BIN)/python -m apc_ros.parameters.manual > docs/parameters.md
	$(BIN)/python -m apc_ros.safety.manual docs/faults.md
	$(BIN)/mkdocs build

# After a change to the control code, which until then runs as plain Python.
compile: $(VENV)/.installed-dev
	$(BIN)/python -m apc_ros.compiler $(wildcard $(VENV)/lib/python*/site-packages)

$(BIN)/pip:
	@$(PYTHON) scripts/ros_releases.py > /dev/null
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: $(SOURCES) | $(BIN)/pip
	@echo "Installing into $(VENV) and building the messages: a minute or two."
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/.installed-dev: $(SOURCES) | $(BIN)/pip
	@echo "Installing into $(VENV) and building the messages: a minute or two."
	$(BIN)/pip install --quiet --editable ".[dev]"
	@touch $@ $(VENV)/.installed
