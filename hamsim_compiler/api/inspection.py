"""``inspect``: what was read."""

from typing import Any, Unpack

from hamsim_compiler.driver.inspection import inspected
from hamsim_compiler.driver.prepare import PathLike, prepare_job
from hamsim_compiler.options.keywords import Keywords
from hamsim_compiler.report.inspection import Inspection


def inspect(
    source: Any,
    *,
    ground: bool = False,
    config: PathLike | None = None,
    **options: Unpack[Keywords],
) -> Inspection:
    """Read a Hamiltonian and describe it.

    Args:
        source: The Hamiltonian, as for ``compile``.
        ground: Also find the lowest energy. For fermions it is that with the reference's electrons
            of each spin, as far as the Hamiltonian conserves them.
        config: A TOML file of options or a JSON report.
        **options: As for ``compile``; those on reading and mapping matter here.

    Returns:
        Its sizes, its initial state and its energies.

    Raises:
        InputError: An input cannot be used, or the ground state is too large to find.

    Examples:
        >>> import hamsim_compiler as hc
        >>> round(hc.inspect("h2", ground=True).ground_energy, 5)
        -1.10115
    """
    return inspected(prepare_job(source, config, options, static_for=None), ground)
