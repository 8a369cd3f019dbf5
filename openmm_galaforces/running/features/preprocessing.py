"""What grompp takes from an `.mdp` file to read the topology."""

from .base import Feature, Options


def macros_in(text: str) -> dict[str, str]:
    """From words such as -DPOSRES and -DFC=200, with or without the -D."""
    words = (word.removeprefix("-D").partition("=") for word in text.split())
    return {name: value for name, _, value in words if name}


def _flags(mdp: Options, name: str, flag: str) -> list[str]:
    words = mdp.words(name)
    if odd := [word for word in words if not word.startswith(flag) or word == flag]:
        mdp.replace(name, f"{' '.join(odd)} does nothing without {flag}, as in GROMACS")
    return [word for word in words if word not in odd]


class Preprocessing(Feature):
    OPTIONS = "constraints define include"

    def __init__(self, mdp: Options) -> None:
        self.constraints = mdp.choice(
            "constraints", ["none", "h-bonds", "all-bonds"], refused=["h-angles", "all-angles"]
        )
        self.macros = macros_in(" ".join(_flags(mdp, "define", "-D")))
        self.include_dirs = [word[2:] for word in _flags(mdp, "include", "-I")]
