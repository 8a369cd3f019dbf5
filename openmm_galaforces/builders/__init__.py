"""Builders hold parameters and make forces. There is a file for each family."""
