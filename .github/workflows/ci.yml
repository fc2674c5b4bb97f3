name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
        with:
          fetch-depth: 0 # the package is also installed from this clone's git URL
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - name: Regenerate the paper, check its claims, and run every test
        run: bash .ci/run
        env:
          SLURM_MAY_NOT_START: "true" # a hosted runner may refuse the daemons or their namespaces
      - uses: actions/upload-artifact@v7
        if: always()
        with:
          name: results
          path: |
            results
            !results/**/raw
