"""The CUDA and HIP libraries link, and the device code compiles. No test here runs on a GPU."""

import re
import subprocess
from pathlib import Path

import openmm.version
import pytest
from support import ROOT, application, dimer, need, need_program

import openmm_galaforces as gala

PLUGINS = Path(openmm.version.openmm_library_path) / "plugins"
KERNELS = ROOT / "openmm_galaforces/plugin/platforms/common/kernels"

# What OpenMM declares around our code, in the types that its nonbonded kernel has.
HARNESS = """
#define APPLY_PERIODIC_TO_DELTA(delta) \\
    delta.x -= floor(delta.x*invPeriodicBoxSize.x+0.5f)*periodicBoxSize.x;
#define RSQRT rsqrt
#define NUM_CENTERS 10
#define PADDED_NUM_ATOMS 32
#define RODS_ARE_PERIODIC 1
#define GALA_NUM_TYPES 3
#define GALA_ENTRY_SIZE 5
#define GALA_USE_DIAMETERS true
#define GALA_EVALUATE value = GALA_table[entry+3]*argument; derivative = GALA_table[entry+3];
#define BLOCK_SIZE 64
#define NUM_BLOCKS 2
#define NUM_ATOMS 100
#include "groupVelocities.cc"
#include "rods.cc"
KERNEL void pairs(real* out, const real4* data, const real* __restrict__ GALA_table,
                  mm_long* __restrict__ GALA_overlap, mm_ulong* __restrict__ GALA_twists) {
    const unsigned int atom1 = GLOBAL_ID;
    int atom2 = LOCAL_ID;
    bool isExcluded = atom1 == atom2;
    real4 GALA_particle1 = data[atom1], GALA_particle2 = data[atom2];
    real4 GALA_rod1 = data[0], GALA_rod2 = data[1];
    real r2 = out[2], invR = RSQRT(r2), r = r2*invR, dEdR = 0, tempEnergy = 0;
    const real interactionScale = 0.5f;
#include "pairInteraction.cc"
#include "centerInteraction.cc"
    out[0] = dEdR;
    out[1] = tempEnergy;
}
"""


@pytest.fixture
def cuda_platform():
    need((PLUGINS / "libOpenMMCUDA.so").exists(), "OpenMM's CUDA platform (openmm-cuda-13)")
    return (PLUGINS / "libOpenMMCUDA.so").read_bytes()


def test_the_library_was_built_against_the_cuda_platform(cuda_platform):
    library = (PLUGINS / "libOpenMMGalaCUDA.so").read_bytes()
    assert b"libOpenMMCUDA.so" in library and b"libOpenMMOpenCL.so" not in library


def test_the_hip_library_was_built_against_the_hip_platform():
    need((PLUGINS / "libOpenMMHIP.so").exists(), "OpenMM's HIP platform (openmm-hip-7)")
    assert b"libOpenMMHIP.so" in (PLUGINS / "libOpenMMGalaHIP.so").read_bytes()


def test_a_platform_without_our_kernels_names_the_way_out(monkeypatch):
    monkeypatch.setattr(openmm.Platform, "supportsKernels", lambda *_: False)
    info, nlist = dimer(1.5)
    builder = gala.SLJForce(info, nlist, 2.5)
    builder.setParams("A", "A", 1, 1)
    with pytest.raises(gala.PluginError, match='no kernels for CPU.*backend="custom"'):
        application(info, builder).createSimulation(platform="CPU")


@pytest.mark.parametrize("real", ["float", "double"])
def test_the_device_code_compiles(real, cuda_platform, tmp_path):
    need_program("nvcc")
    common = re.search(rb"[^\0]{0,20}This file contains CUDA definitions[^\0]*", cuda_platform)[
        0
    ].decode()
    types = "".join(f"typedef {real}{n} real{n};\n" for n in ("", 2, 3, 4))
    types += types.replace(" real", " mixed") + f"#define make_mixed4 make_{real}4\n"
    source = tmp_path / "kernels.cu"
    source.write_text(
        f"{types}#define make_real4 make_{real}4\n{common[common.index('#define') :]}{HARNESS}"
    )
    output = tmp_path / "kernels.cubin"
    subprocess.run(
        ["nvcc", "-cubin", "-Xcompiler", "-w", "-I", KERNELS, source, "-o", output], check=True
    )
    kernels = b"measureRods", b"spreadTwists", b"pairs", b"sumGroup", b"changeGroup"
    assert all(name in output.read_bytes() for name in kernels)
