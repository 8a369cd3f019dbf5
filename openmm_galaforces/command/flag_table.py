"""What becomes of each flag of GROMACS's grompp and mdrun, and why."""

import re
from typing import Literal, NamedTuple


class Verdict(NamedTuple):
    kind: Literal["honoured", "not needed", "refused"]
    why: str
    """What it does; why it cannot change a result; or what it asks for."""
    is_switch: bool
    harmless: str
    """A pattern for the values with which a refused flag asks for nothing."""

    def refuses(self, values: list[str]) -> bool:
        """A switch has the value yes or no."""
        is_harmless = self.harmless and re.fullmatch(self.harmless, " ".join(values))
        return self.kind == "refused" and not is_harmless


def _rows(
    kind: Literal["honoured", "not needed", "refused"], reasons: dict[str, str]
) -> dict[str, Verdict]:
    """Flags are written as in GROMACS's help, and their harmless values follow an equals sign."""
    return {
        name.replace("[no]", ""): Verdict(kind, why, "[no]" in name, harmless)
        for flags, why in reasons.items()
        for name, _, harmless in (word.partition("=") for word in flags.split())
    }


_HONOURED = {
    "-f -c -p -r -n -t -plumed -rerun": "it names an input",
    "-[no]rerunvsite": "it says whether a rerun places the virtual sites anew",
    "-rb": "the same anchors as -r pass, and others are an error where lambda could move them",
    "-deffnm -s -o -x -e -g -cpo -dhdl -px -pf -field -po": "it names an output",
    "-[no]append -[no]backup -[no]confout -xvg": "it says how the outputs are written",
    "-cpi -cpt -[no]cpnum": "it reads or writes checkpoints",
    "-nsteps -maxh": "it ends the run",
    "-multidir -replex -reseed": "it runs several folders",
    "-nt -ntomp -gpu_id -nb": "it chooses the hardware",
    "-maxwarn": "it lets so many of grompp's warnings pass",
    "-[no]v": "the progress is always shown",
    "-[no]h -[no]version": "it prints the help or the version",
}
_NOT_NEEDED = {
    "-ntmpi -npme -ntomp_pme -dd -ddorder -rdd -rcon -dlb -dds -ddcsx -ddcsy -ddcsz -[no]ddcheck "
    "-[no]ddbondcomm -gcom": "a run is not split into domains or among ranks",
    "-pin -pinoffset -pinstride -nice": "it only says where and when threads run",
    "-nbfe -pme -pmefft -bonded -update -gputasks": "one platform computes the whole step",
    "-nstlist": "the neighbour list is exact, and is rebuilt when it must be",
    "-[no]tunepme": "PME keeps the mesh and the cutoff of the .mdp file",
    "-[no]reprod": "nothing is tuned by the clock",
    "-stepout -resetstep -[no]resethway": "it only changes how the speed is shown",
    "-[no]quiet -[no]copyright -[no]hidden -debug -[no]fpexcept": "it concerns GROMACS's messages",
    "-[no]renum": "the numbers of atom types show in no output",
    "-[no]zero": "a term without parameters is an error, with it or without",
    "-eo -if -imdport -mtx -ra -ro -rs -rt -swap -tpi -tpid": "it acts only in a method that is "
    "refused",
}
_REFUSED = {
    "-ei": "essential dynamics",
    "-awh": "AWH",
    "-qmi": "QM/MM",
    "-ref": "enforced rotation",
    "-membed -mn -mp": "embedding a protein",
    "-table -tablep -tableb": "user tables",
    "-imd -[no]imdwait=no -[no]imdterm=no -[no]imdpull=no": "interactive dynamics",
    "-time=-1(\\.0*)?": "taking an earlier frame from -t",
    "-[no]rmvsbds=yes": "keeping bonded terms that virtual sites make constant",
    "-nex=0|1": "exchanges between folders that are not neighbours",
    "-pforce=-.+": "a list of the large forces at every step",
    "-pp": "the preprocessed topology",
}
VERDICTS = (
    _rows("honoured", _HONOURED) | _rows("not needed", _NOT_NEEDED) | _rows("refused", _REFUSED)
)
