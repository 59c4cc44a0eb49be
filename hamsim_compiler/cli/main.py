"""The entry point, which turns every failure of the user's into one line and an exit status."""

from __future__ import annotations

import logging
import sys
from collections.abc import Sequence

import typer

from hamsim_compiler.cli.bars import Messages
from hamsim_compiler.cli.commands import app
from hamsim_compiler.cli.flags import with_optional_values
from hamsim_compiler.exceptions import InputError

_BAD_INPUT = 2


def main(arguments: Sequence[str] | None = None) -> int:
    """Run ``hamsim``. Results go to standard output, and everything else to standard error."""
    logger, handler = logging.getLogger("hamsim_compiler"), Messages()
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG)
    words = with_optional_values(sys.argv[1:] if arguments is None else arguments)
    try:
        status = app(words, prog_name="hamsim", standalone_mode=False)
        sys.stdout.flush()
        return int(status or 0)
    except InputError as failure:
        message = str(failure)
    except typer.TyperException as failure:
        message = failure.format_message()
    except OSError as failure:  # Files are dealt with where they are opened; this is a stream.
        message = f"input or output failed: {failure.strerror or failure}"
    except MemoryError:
        message = "this input needs more memory than the machine has"
    finally:
        logger.removeHandler(handler)
        handler.close()
    print("hamsim: error:", " ".join(message.splitlines()), file=sys.stderr)
    return _BAD_INPUT
