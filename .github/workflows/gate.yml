name: Performance gate

on: pull_request

permissions:
  contents: read

jobs:
  gate:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Compare the merge commit with its first parent
        run: make asv-gate BASE=HEAD^1
      - name: Show asv's output
        if: failure()
        run: cat .asv/gate.log
