"""One small system in each text format."""

XML = """<?xml version="1.0" encoding="UTF-8"?>
<galamost_xml version="1.3">
<!-- NOTE -->
<configuration time_step="0" dimensions="3" natoms="3">
<box lx="10" ly="8" lz="6"/>
<position num="3">
4.8 0 0
-4.8 0 0
-4.8 0.4 0
</position>
<type num="3">
A
mass
A
</type>
<mass num="3">
1.5
2
3
</mass>
<charge num="3">
11.78708859914
-11.78708859914
0
</charge>
<h_init>
1
</h_init>
<bond>
A-B 0 1
A-B 1 2
</bond>
<angle>
bend 0 1 2
</angle>
</configuration>
</galamost_xml>
"""

MST = """mst_version 1.0 # NOTE
  num_particles
    3
  dimension
    3
  box
    10 8 6
  position
    4.8 0 0
    -4.8 0 0
    -4.8 0.4 0
  type
    A
    mass
    A
  mass
    1.5
    2
    3
  charge
    1
    -1
    0
  cris
    0
  bond
    A-B 0 1
    A-B 1 2
  angle
    bend 0 1 2
mst_end
"""

FORCE_FIELD = """; NOTE
<pair_params>
A A 1.0 0.3 1.0  # a comment
mass A 2.0 0.35 1.0
mass mass 3.0 0.4 0.5
</pair_params>
<bond_params>
A-B 1000 0.5 1
</bond_params>
<angle_params>
bend 25 120 2
other 25 120 1
</angle_params>
<dihedral_params>
anything at all
</dihedral_params>
"""

TOP = """; NOTE
#define K 1000
[ defaults ]
1 2
[ atomtypes ]
A 72 0 A 0.3 1.0
B 36 0 A 0.4 2.0
[ nonbond_params ]
A B 1 0.35 3.0
[ moleculetype ]
MOL 1 ; NOTE
[ atoms ]
1 A 1 MOL B1 1 1
2 B 1 MOL B2 2 -1
3 A 1 MOL B3 3 0
[ bonds ]
#ifdef K
1 2 1 0.5 K
#endif
2 3 1 \\
  0.5 K
[ angles ]
1 2 3 2 120 25
[ system ]
NOTE
[ molecules ]
MOL 1
"""

GRO = """NOTE
3
    1MOL     B1    1   9.800   0.000   0.000  0.1000  0.0000  0.0000
    1MOL     B2    2   0.200   0.000   0.000  0.0000  0.2000  0.0000
    1MOL     B3    3   0.200   0.400   0.000
  10.0 8.0 6.0
"""

PDB = """TITLE     NOTE
CRYST1  100.000   80.000   60.000  90.00  90.00  90.00 P 1           1
ATOM      1  B1  MOL     1      98.000   0.000   0.000  1.00  0.00
ATOM      2  B2  MOL     1       2.000   0.000   0.000  1.00  0.00
HETATM    3  B3  MOL     1       2.000   4.000   0.000
END
"""

G96 = """TITLE
NOTE
END
POSITION
    1 MOL   B1         1    9.800000000    0.000000000    0.000000000
    1 MOL   B2         2    0.200000000    0.000000000    0.000000000
    1 MOL   B3         3    0.200000000    0.400000000    0.000000000
END
BOX
   10.000000000    8.000000000    6.000000000
END
"""

MDP = """; NOTE
integrator = md
dt = 0.02 ; NOTE
nsteps = 100
coulombtype = reaction-field
rcoulomb = 1.1
epsilon_r = 15
tcoupl = v-rescale
tc-grps = head tail
tau_t = 1.0 1.0
ref_t = 310 310
pcoupl = c-rescale
compressibility = 3e-4
ref_p = 1.0
nstenergy = 10
"""
