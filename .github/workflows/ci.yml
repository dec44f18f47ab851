name: ci
on: [push, pull_request, workflow_dispatch]
permissions:
  contents: read

jobs:
  native:
    strategy:
      fail-fast: false
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm]
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install stable --profile minimal && rustup default stable
      - run: sudo apt-get update && sudo apt-get install -y nasm autoconf automake libtool libclang-dev libgf-complete-dev valgrind strace
      - run: cargo test
      - run: .ci/c-library
      - run: plugins/reed-solomon-erasure/tests/run
      - name: Benchmarks on each backend
        run: cargo bench --bench backends
      - name: Comparison with the peers
        shell: bash
        run: benches/compare clay coupled encode repair backends | tee -a "$GITHUB_STEP_SUMMARY"
      - name: Comparison of the reed-solomon-erasure replacement with its peers
        shell: bash
        run: plugins/reed-solomon-erasure/compare/run | tee -a "$GITHUB_STEP_SUMMARY"

  wasm:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install stable --profile minimal --target wasm32-unknown-unknown && rustup default stable
      - run: tests/wasm/run
      - name: Speed under Node
        shell: bash
        run: tests/wasm/run --time | tee -a "$GITHUB_STEP_SUMMARY"

  macos:
    runs-on: macos-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install stable --profile minimal && rustup default stable
      - run: cargo test --package regrow --package regrow-cli

  # The library alone: the command and the drop-in are for Unix.
  windows:
    runs-on: windows-latest
    timeout-minutes: 60
    steps:
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - run: rustup toolchain install stable --profile minimal && rustup default stable
      - run: cargo test --package regrow

  # The rust-version of Cargo.toml.
  oldest-rust:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install 1.89 --profile minimal && rustup default 1.89
      - run: sudo apt-get update && sudo apt-get install -y strace
      - run: cargo test --locked
      - run: cargo check --locked --package regrow --no-default-features
