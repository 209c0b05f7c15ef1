name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  stanli:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      matrix:
        python: ["3.11", "3.12"]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
          cache-dependency-path: constraints.txt
      - run: .ci/run

  # As the README tells users there to install it: without make, and without a compiler.
  other-systems:
    runs-on: ${{ matrix.os }}
    timeout-minutes: 40
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
    env:
      ONCOTREND_OFFLINE: "1"
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: python -m pip install --constraint constraints.txt --editable ".[dev]"
      - run: python -m oncotrend read
      - run: python -m oncotrend run apc "data/denmark-l*.csv" --horizon 15 --out "mi análisis"
      - run: python -m oncotrend build lesson-posterior lesson-sampler --out lessons
      - run: >-
          python -m pytest --numprocesses 2 -m "not slow" tests/tables tests/measures tests/datasets
          tests/inference tests/models tests/learn tests/test_platforms.py
        env:
          PYTHONUTF8: "1" # the tests read some of their own files without naming an encoding

  # A real CmdStan, from conda
  cmdstan:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: mamba-org/setup-micromamba@v2
        with:
          environment-file: environment.yml
      - run: pytest --numprocesses 2 -k "slow or back_ends_agree or cmdstan"
        shell: bash -el {0}
        env:
          ONCOTREND_TEST_CMDSTAN: required
