"""Terms of the energy with every number fixed. Each becomes one OpenMM force, or NumPy arrays."""
