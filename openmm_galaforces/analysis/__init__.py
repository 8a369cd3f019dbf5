"""Checks and reports on whole Systems."""
