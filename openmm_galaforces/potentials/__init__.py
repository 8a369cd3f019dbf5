"""Each formula, written once in SymPy, and everything that is derived from it."""
