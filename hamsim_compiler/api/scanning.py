"""``scan``: many jobs, one table."""

from hamsim_compiler.driver.prepare import PathLike
from hamsim_compiler.experiments.scan import run_scan
from hamsim_compiler.report.scans import Scan


def scan(
    config: PathLike,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    store: PathLike | None = None,
) -> Scan:
    """Run every combination of a file's inputs, geometries and options.

    Args:
        config: The scan, a TOML file.
        scheduler: The address of a Dask scheduler. By default, processes on this machine.
        workers: The number of local processes; by default one for each core.
        store: The folder that keeps each finished job, so that a stopped scan resumes. By default
            it is named as the file, with the ending ``.scan``, in the working directory.

    Returns:
        A row for each job.

    Raises:
        InputError: The file cannot be used, or the cluster cannot run jobs. A job that fails
            is a row with a ``message`` instead.

    Examples:
        >>> import hamsim_compiler as hc
        >>> from pathlib import Path
        >>> _ = Path("sizes.toml").write_text('inputs = ["ising-2"]\\ncommands = ["inspect"]')
        >>> hc.scan("sizes.toml", workers=1).rows[0]["qubits"]
        2
    """
    return run_scan(config, scheduler, workers, store)
