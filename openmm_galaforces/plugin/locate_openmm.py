"""Tell CMake where OpenMM is: prints its version and its prefix.

OpenMM is not imported, so that no GPU driver starts during a build.
"""

import importlib.util
import runpy
from pathlib import Path

if __name__ == "__main__":
    spec = importlib.util.find_spec("openmm")
    if spec is None or spec.origin is None:
        raise SystemExit("The plugin is built against OpenMM, which is not installed")
    version = runpy.run_path(str(Path(spec.origin).with_name("version.py")))
    # The wheel's prefix is OpenMM.libs; conda's is the environment. Both have include/ and lib/.
    prefix = Path(version["openmm_library_path"]).parent
    print(version["short_version"], prefix, sep=";", end="")
