import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import hamsim_compiler as hc
from hamsim_compiler.ir.kernels import kernel

INNER = "from hamsim_compiler.ir.kernels import subroutine\n@subroutine\ndef inner(): return {}"
OUTER = """
from hamsim_compiler.inner import inner
from hamsim_compiler.ir.kernels import kernel
@kernel
def outer(): return inner()
print(outer(), len(outer.stats.cache_hits))
"""


def test_a_change_in_another_file_replaces_the_cached_kernel(tmp_path):
    package, cache = tmp_path / "hamsim_compiler", tmp_path / "cache"
    shutil.copytree(Path(hc.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "outer.py").write_text(OUTER)

    def value_and_hits(value):
        (package / "inner.py").write_text(INNER.format(value))
        command = [sys.executable, "-B", "-m", "hamsim_compiler.outer"]
        environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).strip()

    assert [value_and_hits(value) for value in (3, 3, 4)] == ["3 0", "3 1", "4 0"]
    assert sorted(path.suffix for path in cache.rglob("*.*")) == [".nbc", ".nbi"]


def doubled(value):
    return 2 * value


@pytest.mark.parametrize("suffix", [".nbi", ".nbc"])
@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_cut_off_file_counts_as_absent(tmp_path, monkeypatch, suffix, kept):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert kernel(doubled)(1) == 2
    (path,) = tmp_path.rglob(f"*{suffix}")
    os.truncate(path, int(kept * path.stat().st_size))
    for hits in (0, 1):
        again = kernel(doubled)
        assert (again(2), len(again.stats.cache_hits)) == (4, hits)
