"""The record of what a job has read: its files, and what their readers warned of.

Outputs are checked against it, so that no input is written over. A scan's job can read only the
files that it carries, which are in its hash.
"""

import contextlib
import os
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field

from hamsim_compiler.exceptions import InputError

_Path = str | os.PathLike[str]


@dataclass(eq=False)
class Inputs:
    """What one job has read so far.

    Attributes:
        files: The real path of each file, with the words for its role.
        warnings: The readers' warnings, each once.
        outputs: The same as ``files``, for those that the command is going to write.
        carried: In a scan's job, the content of each file that an option names.
    """

    files: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    outputs: dict[str, str] = field(default_factory=dict)
    carried: Mapping[str, object] | None = None

    def add(self, path: _Path, role: str = "the input") -> None:
        """Record a file before it is read, and refuse it if it is one of the outputs."""
        if self.carried is not None:
            raise InputError(f"cannot read {os.fspath(path)!r}: it is not beside the scan")
        if os.path.isfile(path):  # Writing to a pipe or a terminal loses nothing.
            role = self.files.setdefault(os.path.realpath(path), role)
            if output := _role_among(self.outputs, path):
                raise _clash(path, role, output)

    def check_output(self, path: _Path, role: str = "the output") -> None:
        """Refuse to write to a file that was read, by whichever name or link."""
        if read := _role_among(self.files, path):
            raise _clash(path, read, role)

    def reserve(self, path: _Path, role: str) -> None:
        """Name an output in advance, so that a clash is refused before the long work."""
        self.check_output(path, role)
        if (other := self.outputs.setdefault(os.path.realpath(path), role)) != role:
            raise _clash(path, other, role)


_CURRENT: ContextVar[Inputs | None] = ContextVar("inputs", default=None)


def current_inputs() -> Inputs:
    """The record that is being kept, or else a new one."""
    return _CURRENT.get() or Inputs()


@contextlib.contextmanager
def recording(inputs: Inputs | None = None) -> Iterator[Inputs]:
    """Keep all that is read within in this record; by default in the current one."""
    token = _CURRENT.set(inputs := inputs or current_inputs())
    try:
        yield inputs
    finally:
        _CURRENT.reset(token)


def _role_among(roles: dict[str, str], path: _Path) -> str | None:
    for other, role in roles.items():
        with contextlib.suppress(OSError):
            if os.path.samefile(other, path):
                return role
    return None


def _clash(path: _Path, first: str, second: str) -> InputError:
    return InputError(
        f"{os.fspath(path)!r} cannot be both {first} and {second}; write to another file"
    )
