"""Files of earlier formats, brought up to today's. Nothing else knows the defaults of that time."""

from typing import Any

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.options import RECIPE_FORMAT

# Format 1 did not say who wrote a recipe. Each release wrote all of these keys, in a circuit's
# header and on the report's page, and nobody types them all.
_ALWAYS_WRITTEN = {
    *("formula", "steps", "objective", "effort", "seed"),
    *("mapping", "taper", "frozen_core", "gateset", "prepare", "controlled", "directional"),
}


def migrate(document: dict[str, Any]) -> dict[str, Any]:
    """The content of a file as format 2 has it.

    Args:
        document: A recipe, scan, report or estimate of any format so far. One that gives no
            ``format`` is taken for format 1, unless it says what ``document`` it is.

    Returns:
        The same without ``format``. Its key ``document`` says what it is. What a release stored
        now names the options that came later, with the values that stand for their absence.

    Raises:
        InputError: The format is unknown.
    """
    found = dict(document)
    version = str(found.pop("format", 2 if "document" in found else 1)).removesuffix(".0")
    if version == str(RECIPE_FORMAT):
        return {"document": "recipe"} | found
    if version != "1":
        known = f"formats 1 to {RECIPE_FORMAT}; a later one needs an upgrade"
        raise InputError(f"it has format {version:.20}, but this hamsim reads {known}")
    if isinstance(recipe := found.get("recipe"), dict) and {"counts", "t_count"} & set(found):
        kind = "estimate" if "t_count" in found else "report"
        return found | {"document": kind, "recipe": _old_defaults(recipe, kind) | recipe}
    if set(found) >= _ALWAYS_WRITTEN:
        return {"document": "circuit"} | _old_defaults(found, "circuit") | found
    return {"document": "recipe"} | found


def _old_defaults(recipe: dict[str, Any], kind: str) -> dict[str, Any]:
    """What a release did before it had these options."""
    defaults: dict[str, Any] = {"stabilise": False, "ci_vector": False}
    if "steps" in recipe:  # An estimate by qubitization has none, and came after localisation.
        defaults["localise"] = False
    if kind != "estimate" and recipe.get("ancillas") and "synthesis_error" in recipe:
        defaults["hamming_weight"] = False
    is_fermionic = {"fit_tolerance", "fragments", "subsystems"} & set(recipe)
    if is_fermionic and recipe.get("formula") in ("multirate", "subsystems"):
        defaults["fixed_electrons"] = True
    if is_fermionic and recipe.get("formula") == "multirate":
        defaults["control_by"] = "angles"
    return defaults
