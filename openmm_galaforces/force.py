"""PYGAMD's `force.bond` and `force.nonbonded`, for built-in and user-written functions.

`func` is a built-in name, an expression in `r, p0, p1, ...`, or a device function
`func(rsq, param, fp)` that sets `fp[0] = -(dV/dr)/r` and `fp[1] = V`.
"""

from .builders.pygamd import bond, nonbonded

__all__ = ["bond", "nonbonded"]
