"""A name for data that depends on its content alone."""

import dataclasses
import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import BaseModel


def content_hash(*values: Any) -> str:
    """Of plain values, arrays, options and dataclasses, nested in any way."""
    state = hashlib.sha256()

    def add(value: Any) -> None:
        if isinstance(value, BaseModel):
            value = value.model_dump(exclude_unset=True)
        elif dataclasses.is_dataclass(value):
            value = {f.name: getattr(value, f.name) for f in dataclasses.fields(value) if f.compare}
        if isinstance(value, Mapping):
            value = sorted(value.items(), key=lambda item: item[0])
        if isinstance(value, list | tuple):
            state.update(f"[{len(value)}".encode())
            for item in value:
                add(item)
        elif isinstance(value, np.ndarray):
            state.update(f"{value.dtype}{value.shape}".encode() + value.tobytes())
        else:
            state.update(f"{value!r},".encode(errors="backslashreplace"))

    add(values)
    return state.hexdigest()[:32]
