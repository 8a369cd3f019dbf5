"""What a stock OpenMM force tells this package of itself.

A declaration is a definition, after an expression, that the expression never uses. It is the one
place that survives XML, that users' renaming leaves alone, and that any OpenMM ignores. Global
parameters would not do, since all forces of a Context share them by name.
`openmmapi/include/Declarations.h` reads the same names.
"""

import openmm

ACCELERATED = "galaforces_accelerated"
"""The force, and with it the System, asks for the plugin's CPU kernels."""

ACCELERATED_MESH = 71417
"""The same, for a `NonbondedForce`: a size of LJPME's mesh, which is ignored without an alpha."""

RESTRAINT = "galaforces_restraint"
"""This external force has a virial, as one that ties particles to anchors or walls does."""

SHEARS = "galaforces_shears"
"""Its virial has a shear stress too, as that of HOOMD's walls has and GROMACS's restraints lack."""

NO_VIRIAL = "galaforces_without_virial"
"""This external force adds nothing to any pressure."""

DISSIPATIVE = "galaforces_dissipative"
"""This pair force has a friction, or with 0 an unknown or idle one. Its numbers follow."""

FIRST_CARRIER = "galaforces_first_carrier"
"""The particles from this one on carry rigid bodies. The force has no energy."""

TAIL_PRESSURE = "pressure_volume2"
"""The pressure of this volume force is the value over V^2, whatever the slope of its energy."""


def declared(expression: str, name: str, value: str = "1") -> str:
    """The expression with one more declaration."""
    bare = expression.rstrip("; \t\r\n")
    return f"{bare}; {name}={value}"


def declares(force: openmm.Force, name: str) -> bool:
    """For a force that has an expression."""
    definitions = force.getEnergyFunction().split(";")[1:]
    return any(definition.partition("=")[0].strip() == name for definition in definitions)
