import os
import subprocess
import sys

# Waits for the other process within the context, as a job does that has kernels of its own to make.
SCRIPT = """
import sys, numpy as np
from hamsim_compiler.driver import first_run
from hamsim_compiler.ir.pauli import distinct_rows

started, start = [], first_run._rehearsal
first_run._rehearsal = lambda: started.append(start()) or started[-1]
with first_run.compiling_ahead():
    distinct_rows(*np.zeros((2, 1, 1), np.uint64))
    if sys.argv[1] == "wait":
        started[0].wait()
print([process.returncode for process in started])
"""


def run(folder, mode, threads):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder), "NUMBA_NUM_THREADS": threads}
    command = [sys.executable, "-W", "error", "-c", SCRIPT, mode]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    return done.stdout.strip(), {path.name.split("-")[0] for path in folder.rglob("*.nbc")}


def test_another_process_compiles_the_last_kernels_once(tmp_path):
    started, kernels = run(tmp_path, "wait", "2")
    assert started == "[0]" and {"runs._place", "phase._run", "counts._deepen"} <= kernels
    assert run(tmp_path, "go", "2")[0] == "[]"


def test_it_ends_with_the_job(tmp_path):
    started, kernels = run(tmp_path, "go", "2")
    assert started == "[0]" and "counts._deepen" not in kernels


def test_one_thread_means_one_process(tmp_path):
    assert run(tmp_path, "go", "1") == ("[]", {"pauli._number_rows"})
