"""The one exception that users are meant to catch."""

import contextlib
import difflib
from collections.abc import Iterable, Iterator


class InputError(ValueError):
    """The input or an option cannot be used. The message is one line that names the cause."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or else all of them."""
    choices = list(known)
    nearest = difflib.get_close_matches(word.lower(), choices, n=1, cutoff=0.5)
    return f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(choices)}"


def missing_extra(purpose: str, package: str, extra: str) -> InputError:
    """The error for an optional package that is not installed."""
    return InputError(
        f"{purpose} needs {package}; install hamsim with its extra '{extra}': "
        f"in its clone, pip install '.[{extra}]'"
    )


def check_clashes(*clashes: tuple[object, str]) -> None:
    """Refuse the first of these that is true, with its message."""
    for is_true, message in clashes:
        if is_true:
            raise InputError(message)


@contextlib.contextmanager
def located(place: str) -> Iterator[None]:
    """Begin the message of any input error from within with the file or line that it is about."""
    try:
        yield
    except InputError as failure:
        raise InputError(f"{place}: {failure}") from None


def not_static(user: str, name: str) -> InputError:
    """The error for something that cannot take a Hamiltonian that changes with time."""
    return InputError(
        f"{user} needs a Hamiltonian that does not change with time, and {name!r} does"
    )
