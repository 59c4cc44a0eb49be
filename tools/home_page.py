"""A hook for MkDocs, which makes the README the site's first page."""

from __future__ import annotations

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

README = Path(__file__).parents[1] / "README.md"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Its links into ``docs/`` lose that folder, and those to other files become their names."""
    text = re.sub(r"\[[^]]*\]\((?!docs/|http|#)([^)]*)\)", r"`\1`", README.read_text("utf-8"))
    files.append(File.generated(config, "index.md", content=text.replace("](docs/", "](")))
    return files
