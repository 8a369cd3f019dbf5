# The versions of Python for which conda-forge has OpenMM 8.6.
python:
  - "3.11"
  - "3.12"
  - "3.13"
c_stdlib:
  - sysroot
c_stdlib_version:
  - "2.28"
