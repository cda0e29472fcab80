name: Performance history

on:
  push:
    branches: [main]

# One at a time, for they share a branch. A run also measures the commits of any that it displaced.
concurrency: history

permissions:
  contents: write
  pages: write
  id-token: write

jobs:
  history:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    environment:
      name: github-pages
      url: ${{ steps.site.outputs.page_url }}
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Measure what is new, keep the results on the branch asv-results, and build the site
        run: .ci/history
      - uses: actions/upload-pages-artifact@v3
        with:
          path: .asv/html
      - id: site
        uses: actions/deploy-pages@v4
