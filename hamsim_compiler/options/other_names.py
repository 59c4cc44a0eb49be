"""What other programs call our options, for the message about an unknown one."""

from collections.abc import Collection

_SPELT = ("minimise", "polarisation", "localise", "stabilise")
_OURS = {
    **dict.fromkeys(("multiplicity", "mult", "spin_multiplicity", "ms2"), "spin"),
    **dict.fromkeys(("nelec", "n_electrons", "num_particles"), "electrons"),
    **dict.fromkeys(("cas", "ncas", "nelecas", "active_electrons"), "active_space"),
    **dict.fromkeys(("mapper", "encoding", "transform"), "mapping"),
    **dict.fromkeys(("reps", "trotter_steps", "n_steps"), "steps"),
    **dict.fromkeys(("accuracy", "epsilon", "precision", "tolerance"), "error"),
    **{name.replace("is", "iz"): name for name in _SPELT},
    "freeze_core": "frozen_core",
    **dict.fromkeys(("device", "coupling_map"), "backend"),
}


def advice_for(name: str, known: Collection[str]) -> str | None:
    """Which of the known options to set in place of another program's, if there is one."""
    if (ours := _OURS.get(name := name.lower().replace("-", "_"))) not in {*known, *_SPELT}:
        return None
    return f"set {ours}" + " to the multiplicity less 1, such as 2 for a triplet" * ("mult" in name)
