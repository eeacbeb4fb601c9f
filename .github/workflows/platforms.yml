name: platforms

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

defaults:
  run:
    shell: bash

jobs:
  checks:
    name: linters and all tests
    runs-on: ubuntu-24.04
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-go@v6
        with:
          go-version-file: go.mod
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: sudo apt-get update && sudo apt-get install -y build-essential cmake gfortran libamplsolver-dev pkg-config
      - run: bash .ci/run

  wheels:
    name: build the five wheels
    runs-on: ubuntu-24.04
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-go@v6
        with:
          go-version-file: go.mod
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - run: make wheels
      - run: build/tools/bin/python -m pytest tests/platforms/test_wheels.py
      - uses: actions/upload-artifact@v4
        with:
          name: wheels
          path: dist/*.whl
          if-no-files-found: error

  native:
    name: test on ${{ matrix.runner }}
    needs: wheels
    strategy:
      fail-fast: false
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm, windows-2025, macos-15, macos-15-intel]
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-go@v6
        with:
          go-version-file: go.mod
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - uses: actions/download-artifact@v5
        with:
          name: wheels
          path: dist
      - name: Test the wheel from C, from the command line and from Python
        run: |
          python -m pip install --requirement tools/requirements.txt
          python -m pytest tests/platforms/test_running.py -k native
      - name: Test the Go packages
        if: ${{ !cancelled() }}
        run: go test -short ./...
      - name: Build on this machine, and test that
        if: ${{ !cancelled() }}
        run: |
          python -m pip install . pandas networkx
          nlpnet solve examples/data/shipping.min
          python -m pytest -o pythonpath= tests/test_networks.py tests/test_minimize.py
