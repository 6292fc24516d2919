import sys

import pytest

from chordv_fast._denoise.fit.independent_sets import improve_set
from chordv_fast._runtime import first_run
from chordv_fast._runtime.cache import source_digest

from ..processes import in_new_process

SMALL_KERNEL = """
import numpy as np
from numba.core import event
from chordv_fast._linalg.dense import energy
with event.install_recorder("numba:compile") as compiled:
    print(energy(np.array([3, 4j])), bool(compiled.buffer))
"""


@pytest.mark.parametrize(("suffix", "share"), [("nbi", 0), ("nbc", 0.5)])
def test_damaged_cache_is_compiled_again_and_mended(tmp_path, suffix, share):
    def run():
        return in_new_process(SMALL_KERNEL, NUMBA_CACHE_DIR=str(tmp_path)).stdout.strip()

    run()
    for path in tmp_path.rglob(f"*.{suffix}"):
        path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    assert [run(), run()] == ["25.0 True", "25.0 False"]


def test_zeroed_bytes_in_cached_code_are_noticed(tmp_path):
    in_new_process(SMALL_KERNEL, NUMBA_CACHE_DIR=str(tmp_path))
    for path in tmp_path.rglob("*.nbc"):
        content = path.read_bytes()
        code = content.index(b"ELF") + 64
        path.write_bytes(content[:code] + bytes(512) + content[code + 512 :])
    assert in_new_process(SMALL_KERNEL, NUMBA_CACHE_DIR=str(tmp_path)).stdout.strip() == "25.0 True"


@pytest.mark.skipif(sys.platform == "win32", reason="it has no fork")
def test_a_fork_while_another_thread_compiles(tmp_path):
    script = """
import gc, os, signal, threading
import numpy as np
from chordv_fast._linalg.dense import energy
thread = threading.Thread(target=energy, args=(np.array([1j]),))
thread.start()
while gc.isenabled() and thread.is_alive():
    pass
if not os.fork():
    signal.alarm(60)
    print(energy(np.array([3, 4j])), gc.isenabled(), flush=True)
    os._exit(0)
os.wait()
"""
    assert in_new_process(script, NUMBA_CACHE_DIR=str(tmp_path)).stdout.strip() == "25.0 True"


def test_digest_follows_imports(tmp_path):
    def digest(folder, constant):
        (folder / "inner").mkdir(parents=True)
        (folder / "constants.py").write_text(f"A = {constant}")
        (folder / "inner" / "kernel.py").write_text("from ..constants import A")
        return source_digest(str(folder / "inner" / "kernel.py"))

    assert digest(tmp_path / "a", 1) == digest(tmp_path / "b", 1) != digest(tmp_path / "c", 2)


def test_says_why_the_jit_cannot_be_disabled():
    done = in_new_process(
        "import chordv_fast._cli as c; exit(c.main(['demo']))", False, NUMBA_DISABLE_JIT="1"
    )
    assert done.returncode == 1
    assert done.stderr.startswith("chordv: error: chordv_fast cannot run with NUMBA_DISABLE_JIT")


def test_refuses_blas_with_64_bit_integers(monkeypatch):
    from chordv_fast._runtime import fortran

    config = {"Build Dependencies": {"blas": {"cython blas ilp64": True}}}
    monkeypatch.setattr(fortran.scipy, "show_config", lambda mode: config)
    with pytest.raises(ImportError, match="64-bit integers"):
        fortran._check_integer_width()


@pytest.mark.skipif(sys.platform == "win32", reason="it has no interval timer")
def test_an_interrupt_at_any_moment_is_a_keyboard_interrupt():
    code = """
import signal, numpy as np, chordv_fast as cv
y = cv.simulate(2048, np.linspace(-0.4, 0.4, 60), 0.003, sigma=0.1, rng=0)
expected, seen = cv.denoise(y).fid, set()
signal.signal(signal.SIGALRM, signal.default_int_handler)
for delay in np.linspace(1e-4, 0.02, 150):
    try:
        signal.setitimer(signal.ITIMER_REAL, delay)
        while True:
            cv.denoise(y)
    except BaseException as error:
        seen.add(type(error).__name__)
print(seen, np.array_equal(cv.denoise(y).fid, expected))
"""
    assert in_new_process(code).stdout.strip() == "{'KeyboardInterrupt'} True"


def test_a_cache_that_cannot_be_saved_is_said_once(tmp_path):
    code = """
from numba.core.caching import FunctionCache
def refuse(*_):
    raise OSError("the name is too long")
FunctionCache.save_overload = refuse
import numpy as np
from chordv_fast._linalg.dense import energy, new_reals
print(energy(np.ones(3, complex)), new_reals(1))
"""
    run = in_new_process(code, NUMBA_CACHE_DIR=str(tmp_path), PYTHONWARNINGS="always")
    assert run.stdout.startswith("3.0")
    assert run.stderr.count("could not be saved (the name is too long)") == 1


def test_the_compiling_helper_ends_when_its_parent_does(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    with first_run._start_helper([improve_set]) as helper:
        helper.stdin.close()  # as the system does for a parent that is killed
        helper.wait()
    assert not list(tmp_path.rglob("*improve_set*"))


def test_kernels_are_compiled_plainly_under_an_untested_numba():
    code = (
        "import numba; numba.__version__ = '0.99.0'; import sys, numpy; "
        "from chordv_fast._linalg.dense import copy_of; "
        "print(copy_of(numpy.ones(2, complex)).sum(), 'chordv_fast._runtime.pipeline' in sys.modules)"
    )
    assert in_new_process(code).stdout == "(2+0j) False\n"
