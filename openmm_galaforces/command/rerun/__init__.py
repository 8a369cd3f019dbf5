"""Work on the frames of a trajectory: their energies, and their pressure profile."""
