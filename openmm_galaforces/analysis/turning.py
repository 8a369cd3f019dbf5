"""The orientations of a Context's particles."""

import openmm

from ..errors import InputError
from ..particles.systems import positions_of
from ..terms.carried import carriers_of
from ..units import Floats


def orientations(context: openmm.Context) -> Floats:
    """A unit quaternion, scalar first, for each of the model's particles.

    A particle that does not turn keeps the orientation that it was given.

    Args:
        context: Of a System that an `Application` made.
    """
    if not isinstance(context, openmm.Context):
        raise InputError(f"expected a Context, not {type(context).__name__}")
    carriers = carriers_of(context.getSystem())
    if carriers is None:
        raise InputError("orientations needs a Context whose System an Application made")
    return carriers.orientations(positions_of(context))
