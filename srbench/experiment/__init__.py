"""Suites, the identity of trials, and running them in isolated workers."""
