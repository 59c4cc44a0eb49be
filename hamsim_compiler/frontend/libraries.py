"""Other libraries' objects, recognised without importing those libraries."""

from __future__ import annotations

import sys
from typing import Any


def is_a(source: Any, module: str, kind: str) -> bool:
    """These libraries are slow to import, and whoever holds their objects has done it."""
    return isinstance(source, getattr(sys.modules.get(module), kind, ()))
