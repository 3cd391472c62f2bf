"""Checks too long for the test suite. `make validate` runs them; each prints a table."""
