"""build_module.py STEM: compiles STEM.cu, which NVRTC has accepted, as C++ into STEM.so."""

import os
import re
import subprocess
import sys
from pathlib import Path

FLAGS = [
    *("-std=c++17", "-O1", "-mf16c", "-fno-math-errno", "-shared", "-fPIC"),
    *("-w", "-fpermissive", "-fno-strict-aliasing"),  # NVRTC has judged the source already
    *("-fvisibility-inlines-hidden", "-fno-gnu-unique", "-Wl,-Bsymbolic"),  # modules share names
    "-Wl,-z,defs",  # so that a function which device.h lacks is named at once
]

# What has no spelling in C++: dynamic shared memory, and OpenMM's inline PTX.
TRANSLATIONS = {
    r"extern __shared__ ([\w ]+) (\w+)\[\];": r"\1* \2 = (\1*) emulator::launch.dynamicShared;",
    r'asm volatile\("mov\.b64.*': "emulator::splitWords(emulator::bitsAs<uint64_t>(var), lo, hi);",
    r'asm\("\{cvt\.rp\.f16\.f32.*': "h.x = emulator::halfRoundedUp(f);",
    r'asm\("\{cvt\.f32\.f16.*': "f = emulator::fromHalf(h.x);",
}

# Where OpenMM counts on a warp's running in step. Here a thread runs ahead to its next barrier, so
# without these the neighbour list is wrong, and the pair kernel of a small system never ends.
WARP_BARRIERS = {
    r"if \(MAX_EXCLUSIONS > 32\)\s+__syncthreads\(\);": "__syncwarp();",
    r"neighborsInBuffer \+= __popc\(includeAtomFlags\);": r"\g<0> __syncwarp();",
    r"neighborsInBuffer -= TILE_SIZE\*tilesToStore;": r"\g<0> __syncwarp();",
    r"return numCompacted;": r"__syncwarp(); \g<0>",
    r"skipTiles\[threadIdx\.x\] = -1;": r"\g<0> __syncwarp();",
    r"(?s)(while \(skipTiles\[tbx\+TILE_SIZE-1\] < pos\) \{)(.*?currentSkipIndex = tbx;)": (
        r"__syncwarp(); \1 __syncwarp(); \2 __syncwarp();"
    ),
}


def as_cpp(source: str, ptx: str) -> str:
    for pattern, replacement in (TRANSLATIONS | WARP_BARRIERS).items():
        source = re.sub(pattern, replacement, source)
    entries = (
        f'extern "C" void enter_{name}(void** values) {{ emulator::call({name}, values); }}'
        for name in re.findall(r"\.entry (\w+)\(", ptx)
    )
    return "\n".join([source, *entries])


def main(stem: Path) -> int:
    source, ptx = stem.with_suffix(".cu"), stem.with_suffix(".ptx")
    text = as_cpp(source.read_text(), ptx.read_text())
    text = f'#include "device.h"\n#line 1 "{source}"\n{text}'
    draft = stem.with_suffix(f".so.{os.getpid()}")  # other processes must not see half a file
    driver, headers = stem.parent.parent / "libcuda.so.1", Path(__file__).parent
    command = ["g++", *FLAGS, f"-I{headers}", "-xc++", "-", "-xnone", driver, "-o", draft]
    status = subprocess.run(command, input=text, text=True).returncode
    if status == 0:
        draft.replace(stem.with_suffix(".so"))
    return status


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
