"""Subset selection on one problem: solve, path, certify, and reading users' data."""
