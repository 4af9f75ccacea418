# Every target does its own set-up, in .venv.
PYTHON ?= python3
BIN := .venv/bin

QT_PACKAGES := fonts-dejavu-core libdbus-1-3 libfontconfig1 libgl1 libglib2.0-0 libice6 libsm6 libx11-xcb1 \
	libxcb-icccm4 libxcb-image0 libxcb-keysyms1 libxcb-randr0 libxcb-render-util0 libxcb-shape0 \
	libxcb-xfixes0 libxcb-xinerama0 libxext6 libxkbcommon-x11-0
TEST_PACKAGES := $(QT_PACKAGES) xauth xvfb g++ libaio-dev libiio0 libsoapysdr-dev python3-soapysdr
# The real software that the drivers' tests run through, and the headers of the libraries that they fake.
UNPACKED := iiod libiio-utils libbladerf-dev libhackrf-dev librtlsdr-dev \
	$(addprefix soapysdr0.8-module-,bladerf hackrf rtlsdr)
BENCH_PACKAGES := gnuradio libliquid-dev gcc

# What `make check` runs: they need no Debian package, and nothing in them goes by the clock.
QUICK := tests/test_layout.py tests/released/test_release_1_air.py \
	tests/test_manual.py::test_links_lead_somewhere \
	tests/test_manual.py::test_the_python_page_has_every_public_name_and_argument \
	$(addprefix tests/transceiver/,frame sync waveform/test_qam.py modem/test_chain.py test_settings.py)

.PHONY: run gui check test lint bench soak wheel-check windows-check arm-check

run: .venv/core
	$(BIN)/oddm link --channel eva --speed 120 --snr 12 --paced --duration 10

gui: .venv/installed
	sh scripts/debian-packages.sh $(QT_PACKAGES)
	$(BIN)/oddm-gui

check: lint
	$(BIN)/pytest --quiet $(QUICK)

# Three at a time on two cores, since many tests wait for a clock.
test: .venv/installed
	sh scripts/debian-packages.sh $(TEST_PACKAGES)
	sh scripts/unpack-debian.sh .venv/debian $(UNPACKED)
	$(BIN)/python scripts/link_soapysdr.py
	$(BIN)/pytest -n 3 --dist worksteal

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/installed
	sh scripts/debian-packages.sh $(BENCH_PACKAGES)
	$(BIN)/python -m benchmarks

soak: .venv/installed
	$(BIN)/python -m benchmarks.soak $(MINUTES)

wheel-check: | $(BIN)/pip
	$(BIN)/python scripts/check_install.py

windows-check arm-check: .venv/core
	$(BIN)/python scripts/check_platform.py $(@:-check=)

$(BIN)/pip:
	$(PYTHON) -c 'import ensurepip' 2>/dev/null || sh scripts/debian-packages.sh python3 python3-venv
	$(PYTHON) -m venv .venv

# Without the extras, so that it also works where pip has no Qt, as on ARM Linux.
.venv/core: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ .venv/core
