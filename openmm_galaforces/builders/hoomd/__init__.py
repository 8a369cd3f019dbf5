"""The bases of the forces in `md`, which take their parameters as HOOMD's do."""
