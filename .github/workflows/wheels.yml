name: wheels

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  wheel:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { name: linux-x86_64, runner: ubuntu-24.04, flags: --zig --compatibility manylinux2014 }
          - { name: linux-aarch64, runner: ubuntu-24.04-arm, flags: --zig --compatibility manylinux2014 }
          - { name: macos-arm64, runner: macos-15 }
          - { name: macos-x86_64, runner: macos-15-intel }
          - { name: windows-x86_64, runner: windows-2025 }
    name: ${{ matrix.name }}
    runs-on: ${{ matrix.runner }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - name: Build
        run: |
          rustup update stable
          pip install "maturin[zig]" abi3audit
          maturin build --release --locked --out dist ${{ matrix.flags }}
          abi3audit --strict dist/*.whl
      - if: matrix.name == 'linux-x86_64'
        run: maturin sdist --out dist
      - name: Use the wheel
        run: |
          python -m venv "$RUNNER_TEMP/clean"
          source "$RUNNER_TEMP"/clean/*/activate
          pip install "$(echo dist/*.whl)[plot]"
          python .ci/smoke.py
      - name: Test the wheel
        run: |
          pip install "$(echo dist/*.whl)[dev]"
          cargo test --locked
          pytest
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.name }}
          path: dist
