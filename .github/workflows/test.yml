name: Test

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  linux:
    name: Tests, linters and manual on Linux
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: .ci/run

  others:
    name: Tests on ${{ matrix.system }}
    runs-on: ${{ matrix.system }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        system: [macos-latest, windows-latest]
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - name: Install OpenGL
        if: runner.os == 'Windows'
        uses: pyvista/setup-headless-display-action@v3
      - run: python -m pip install "pip>=25.1"
      - run: python -m pip install --editable ".[all]" --group test
      # One process, because windows on one screen compete for the keyboard.
      - run: python -m pytest -q

  package:
    name: Build and check the package
    runs-on: ubuntu-latest
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - run: python -m pip install "pip>=25.1"
      - run: python -m pip install --group release
      - run: python -m build
      - run: twine check --strict dist/*
      - name: Check the wheel as a user gets it
        run: |
          python -m pip install dist/*.whl
          python -c 'import npe2; npe2.PluginManifest.from_distribution("napari-dg3pd")'
          dg3pd --version
      - name: Check that a tag names this version
        if: github.ref_type == 'tag'
        run: test "dg3pd ${GITHUB_REF_NAME#v}" = "$(dg3pd --version)"
      - uses: actions/upload-artifact@v4
        with:
          name: dist
          path: dist/
          if-no-files-found: error
