name: Performance gate

on: pull_request

permissions:
  contents: read

jobs:
  gate:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Compare time and accuracy with the base commit
        env:
          BASE: ${{ github.event.pull_request.base.sha }}
        run: make asv-gate
      - name: Show asv's output
        if: failure()
        run: cat .asv/gate.log
