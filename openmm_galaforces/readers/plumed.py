"""Where PLUMED's kernel is, and which files a script of PLUMED's names.

This is imported before OpenMM and NumPy are, and so must import neither.
"""

import contextlib
import ctypes
import os
import re
import shutil
import sys
from pathlib import Path

_DEFAULT_FILES = {"METAD": "HILLS", "PBMETAD": "HILLS.*", "OPES_EXPANDED": "DELTAFS"}
_DEFAULT_FILES |= dict.fromkeys(("OPES_METAD", "OPES_METAD_EXPLORE"), "KERNELS")


def find_kernel() -> Path | None:
    """PLUMED_KERNEL, or else one in this environment or beside the program plumed."""
    if given := os.environ.get("PLUMED_KERNEL"):
        return Path(given)
    program = shutil.which("plumed")
    prefixes = [Path(sys.prefix), *([Path(program).resolve().parents[1]] if program else [])]
    found = (path for prefix in prefixes for path in prefix.glob("lib/libplumedKernel.*"))
    return next((path for path in found if path.suffix in (".so", ".dylib")), None)


def runtime_beside(kernel: Path | None) -> Path | None:
    """The C++ library that conda installs with PLUMED."""
    runtime = kernel.with_name("libstdc++.so.6") if kernel and kernel.name else None
    return runtime if runtime and os.path.exists(runtime) else None


def preload_runtime() -> None:
    """A process has one C++ library, the first to be loaded, and PLUMED's may need the newest."""
    if "PLUMED_KERNEL" in os.environ or "-plumed" in getattr(sys, "argv", ()):
        runtime = runtime_beside(find_kernel())
        if runtime and not {"openmm", "numpy"} & set(sys.modules):
            with contextlib.suppress(OSError):
                ctypes.CDLL(str(runtime), ctypes.RTLD_GLOBAL)


def without_comments(script: str) -> str:
    return re.split(r"(?m)^\s*ENDPLUMED\b", re.sub("#.*", "", script))[0]


def growing_files(script: str, folder: Path, depth: int = 0) -> list[str]:
    """Those of its FILE keywords and of the usual biases that exist, as named from the folder."""
    text = without_comments(script)
    names: list[str] = []
    for match in re.finditer(r"(INCLUDE\s+)?(?<!\w)FILE=(\S+)", text):
        if not match[1]:
            names += match[2].strip("{}").split(",")
        elif depth < 10 and (folder / match[2]).is_file():
            included = (folder / match[2]).read_text(encoding="utf-8", errors="replace")
            names += growing_files(included, folder, depth + 1)
    for action, pattern in _DEFAULT_FILES.items():
        if re.search(rf"(?<![\w=]){action}(?![\w:=])", text):
            names += [path.name for path in folder.glob(pattern)]
    return sorted({name for name in names if (folder / name).is_file()})


preload_runtime()
