"""The C functions of the plugin's libraries, without their prefix `gala`, by their C types."""

import ctypes
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np

CORE = {
    "const char*(void*)": "DeviceKeepState DeviceRestoreState",
    "const char*(void*, void*)": "UpdateParametersInContext",
    "const char*(void*, int)": "SetPeriodic PairSetUseDiameters GroupSetFrequency",
    "const char*(void*, double)": "CenterSetCutoff CenterSetEpsilon",
    "const char*(void*, double*)": "DegreesOfFreedom GetMasses FindSites GetConstraints",
    "const char*(void*, int, const double*)": "AddMasses",
    "const char*(void*, int, const int*, const double*)": "AddConstraints",
    "const char*(void*, int, int, const int*, int, const double*)": "AddRows",
    "const char*(void*, void*, int, const int*, int, const int*)": "RepeatSites",
    "const char*(void*, const double*, int, double*)": "PlaceSites",
    "const char*(void*, Receiver, double*)": "Checkpoint",
    "const char*(void*, const char*)": "PairAddFunction OrientedRedefine",
    "const char*(void*, int, const char*)": "PairSetFunction",
    "const char*(void*, int, const int*)": "AddExclusions CenterAddCenters GroupSetParticles",
    "const char*(void*, int, int, int)": "SetExclusion",
    "const char*(void*, int, int, double)": "CenterSetTypePair",
    "const char*(void*, double, double, int)": "ThermostatSetBath",
    "const char*(void*, int, int, int, int, int)": "CenterSetCenter",
    "const char*(void*, int, int, double, double)": "PairSetParticle",
    "const char*(void*, int, double, int, const double*)": "PairSetCharges",
    "const char*(void*, int, const int*, const double*, const double*)": "PairAddParticles",
    "const char*(void*, int, const int*, const double*, int, const int*)": "PairSetTypePairs",
    "const char*(void*, int, int, int, double, double, int, const double*)": "PairSetTypePair",
    "const char*(void*, int, int, const double*, const double*, double, double, int, int)": (
        "BarostatSet"
    ),
    "const char*(void*, const char*, int*, const double**)": "DefinedNumbers",
    "const char*(const char**)": "SpecialFunctions",
    "const char*(const char*, const char**)": "WasRefusal",
    "const char*(void*, const char**)": """CountExclusions PairDescribe PairGetCharges
        CenterDescribe GroupGetFrequency GroupGetParticles RemoverDescribe ThermostatDescribe
        BarostatDescribe DefinedKind DeviceUnmeasuredGroups DeviceOwnParts DevicePairSlots
        OrientedDescribe""",
    "const char*(void*, int, const char**)": """GetExclusion PairGetParticle PairGetFunction
        CenterGetCenter BarostatGetPressureName""",
    "const char*(void*, double, const char**)": "DeviceReachesSpeed",
    "const char*(void*, void*, const char**)": "DefinedInspect",
    "const char*(void*, int, int, const char**)": "PairGetTypePair CenterGetTypePair",
    "const char*(void*, void*, int, const char**)": "GaugeVirial",
    "void*(int, const int*, int)": "GaugeCreate",
    "void(void*)": "GaugeDelete",
    "int()": "PlumedStage",
    "void(int, const int*)": "PlumedNameParticles",
    "void(const double*)": "PlumedGiveVirial",
}
CPU = {
    "void()": "AskForEverySystem",
    "void(WarningHandler)": "SetWarningHandler",
    "const char*(void*)": """WarningsAbout WhyNotOurs WhyNotLeading StartProfile HideConstraints
        ShowConstraints KeepState RestoreState""",
    "const char*(void*, double, int*)": "ReachesSpeed",
    "const char*(void*, int)": "SetAskedFor WhyForceIsLeft RequestVirial",
    "const char*(void*, const char*)": "WhyPartIsLeft",
    "const char*(void*, int*, double*)": "TakeProfile",
    "const char*(void*, double*)": "Energies",
    "const char*(void*, int, double*)": "PartsOfEnergy",
    "const char*(void*, double*, double*)": "TakeMeasurement",
    "const char*(void*, int, const double*, double*, double, double*)": "HoldConstraints",
    "const char*(void*, int, int, const int*, int, double, double*)": "GroupEnergies",
    "const char*(void*, int, const double*, const double*, double, int, double, double, double*)": (
        "SlabVirials"
    ),
}


def _taking(convert: Callable[[Any], Any]) -> Any:
    return SimpleNamespace(from_param=convert)


WarningHandler = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_char_p)
Receiver = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int)
_DOUBLES: Any = np.ctypeslib.ndpointer(np.float64, flags="C")
_RESULTS: dict[str, Any] = {"void": None, "int": ctypes.c_int, "void*": ctypes.c_void_p}
_RESULTS["const char*"] = ctypes.c_char_p
_ARGUMENTS = _RESULTS | {
    "double": ctypes.c_double,
    "void*": _taking(lambda wrapped: ctypes.c_void_p(int(getattr(wrapped, "this", wrapped)))),
    "const int*": _taking(lambda values: np.ascontiguousarray(values, np.intc).ctypes),
    "const double*": _taking(lambda values: np.ascontiguousarray(values, np.float64).ctypes),
    "int*": ctypes.POINTER(ctypes.c_int),
    "double*": _taking(lambda array: None if array is None else _DOUBLES.from_param(array)),
    "const char**": ctypes.POINTER(ctypes.c_char_p),
    "const double**": ctypes.POINTER(ctypes.POINTER(ctypes.c_double)),
    "WarningHandler": WarningHandler,
    "Receiver": Receiver,
}


def declare(library: ctypes.CDLL, table: dict[str, str]) -> ctypes.CDLL:
    """A `void*` then takes an object that OpenMM wraps, and a constant array any sequence."""
    for signature, names in table.items():
        result, _, arguments = signature.removesuffix(")").partition("(")
        for name in names.split():
            function = getattr(library, "gala" + name)
            function.restype = _RESULTS[result]
            function.argtypes = [_ARGUMENTS[each] for each in arguments.split(", ") if each]
    return library
