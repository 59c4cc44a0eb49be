"""The file behind a source, be it a path or a model on a graph."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend import names_file
from hamsim_compiler.frontend.chemistry.molecules import MOLECULES
from hamsim_compiler.frontend.files import STANDARD_INPUT, Content, read_bytes
from hamsim_compiler.frontend.models.graphs import GraphContent, graph_file
from hamsim_compiler.frontend.text import warning_about
from hamsim_compiler.inputs import current_inputs


@contextlib.contextmanager
def reading_from(source: Any, role: str = "the input") -> Iterator[None]:
    """Record the source's file, and name it in each warning from within, the SCF's too."""
    name = source.name if isinstance(source, Content) else None
    if isinstance(source, str) and source == STANDARD_INPUT:
        name = "standard input"
    elif (path := _file_of(source)) is not None:
        current_inputs().add(path, role)
        name = Path(path).name
    for item in source if isinstance(source, list | tuple) else ():
        if path := _file_of(item[0] if isinstance(item, list | tuple) and item else item):
            current_inputs().add(path, role)
    with warning_about(name):
        yield


def packed(text: str, folder: Path) -> str | Content:
    """A source that another machine can read: with its file's content, found in the folder."""
    if text.lower() not in MOLECULES and (os.path.isfile(folder / text) or names_file(text)):
        return _content(folder / text)
    path = graph_file(text)
    return text if path is None else GraphContent(**vars(_content(folder / path)), model=text)


def _file_of(source: Any) -> str | None:
    if isinstance(source, str):
        return source if names_file(source) else graph_file(source)
    return str(os.fspath(source)) if isinstance(source, os.PathLike) else None


def _content(path: Path) -> Content:
    current_inputs().add(path)  # A clash with an output ends the scan, and not just one job.
    try:
        return Content(path.name, read_bytes(path))
    except InputError as failure:
        return Content(path.name, b"", str(failure))
