"""A later process runs cached kernels without Numba, and only where Numba would run the same code."""

import ast
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import dcore_spark
from dcore_spark.kernels import machine_code_cache
from dcore_spark.kernels.adjacency.csr import CSR
from dcore_spark.kernels.cache_folders import SHIPPED_FOLDER
from tests import oracle
from tests.graphs import random_graph

pytestmark = pytest.mark.skipif(not machine_code_cache.is_supported(), reason="here Numba loads every kernel")

PROBES = """
from typing import NamedTuple
import numpy as np
from dcore_spark.kernels.jit import kernel

class Pair(NamedTuple):
    first: object
    second: object

@kernel
def total(values):
    return values.sum()

@kernel
def allocate(size):
    if size == 1:
        raise ValueError("one is too few")
    if size == 2:
        raise KeyError(size)
    return Pair(np.zeros(size, np.uint8), size)

@kernel
def wait_for_a_change(cell, turns):
    seen = 0
    for turn in range(turns):
        seen = cell[turn * turn % 7 // 7 + seen]
        if seen:
            break
    return seen
"""
PRELUDE = """
import sys, numpy as np
from dcore_spark.kernels.probes import *

def error_of(function, *arguments):
    try:
        function(*arguments)
    except Exception as error:
        return type(error).__name__, error.args
"""
TOTAL = "answer = total(np.arange(4))"


@pytest.fixture
def site(tmp_path):
    package = tmp_path / "site" / "dcore_spark"
    shutil.copytree(Path(dcore_spark.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "kernels" / "probes.py").write_text(PROBES)
    return package.parent


def run_in(site, code, **variables):
    """The `answer` that the code sets with the package in `site`, and whether it imported Numba."""
    kept = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    folders = {"PYTHONPATH": site, "TMPDIR": site.parent, "XDG_CACHE_HOME": site.parent / "cache"}
    words = [sys.executable, "-c", f"{PRELUDE}\n{code}\nprint((answer, 'numba' in sys.modules))"]
    done = subprocess.run(words, cwd=site.parent, env=kept | folders | variables, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return ast.literal_eval(done.stdout)


def code_files(site):
    return sorted(site.rglob("total.*.nbc"))


def test_a_second_decomposition_needs_no_numba():
    edges = random_graph(1, 30, 300)
    code = (
        f"import sys; from dcore_spark.kernels import skylines; result = skylines(*zip(*{edges})); "
        "print((result.to_dict(), 'numba' in sys.modules))"
    )
    _, second = (subprocess.check_output([sys.executable, "-c", code], text=True) for _ in range(2))
    assert ast.literal_eval(second) == (oracle.skylines(edges), False)


def test_a_second_run_of_the_block_kernels_needs_no_numba():
    code = (
        "import sys; from dcore_spark.backends.spark.precompile import precompile; precompile('block'); "
        "print('numba' in sys.modules)"
    )
    _, second = (subprocess.check_output([sys.executable, "-c", code], text=True) for _ in range(2))
    assert second == "False\n"


def test_values_share_a_key_only_if_numba_gives_them_one_type():
    import numba

    square = np.zeros((4, 4), np.int64)
    arrays = [square, square.T, square[::2], square[:1], square[:0], square[0], square[:, 0], square[0, :1]]
    arrays += [np.frombuffer(bytes(16), np.int64), np.frombuffer(bytearray(17), np.int64, offset=1), np.array(1)]
    arrays += [np.zeros(4, kind) for kind in "?bBiIlLqQfd"] + [np.broadcast_to(square[0], (4, 4))]
    scalars = [0, -1, 2**31, 2**63 - 1, True, 1.0, None, *(np.dtype(kind).type(1) for kind in "?bBiIlLqQfd")]
    tuples = [(), (1,), (1, 1), (1, True), ((1,), 1), (square, square), CSR(square, square), CSR(square, square.T)]
    numba_types = {}
    for value in arrays + scalars + tuples:
        key = machine_code_cache.types_of((value,))
        assert key is not None
        for form in (key, repr(key)):
            assert numba_types.setdefault(form, numba.typeof(value)) == numba.typeof(value)


@pytest.mark.parametrize(
    "value", [2**63, [1], "a", (1, [1]), np.zeros(1, "i4,i4"), np.ma.zeros(1), np.timedelta64(1, "s"), sys.version_info]
)
def test_other_values_are_left_to_numba(value):
    assert machine_code_cache.types_of((value,)) is None


@pytest.mark.slow
def test_each_kind_of_array_gets_its_own_code(site):
    assert [run_in(site, TOTAL), run_in(site, TOTAL)] == [(6, True), (6, False)]
    for array in ("np.arange(4, dtype='i4')", "np.arange(4).repeat(2)[::2]", "np.frombuffer(bytes(np.arange(4)), int)"):
        code = f"{TOTAL} + total({array})"
        assert [run_in(site, code), run_in(site, code)] == [(12, True), (12, False)]


@pytest.mark.slow
def test_other_versions_processors_and_settings_do_not_get_the_code(site):
    run_in(site, TOTAL)
    changes = (
        "np.__version__ += '.1'",
        "import llvmlite; llvmlite.__version__ += '.1'",
        "sys.abiflags += 't'",
        "import llvmlite.binding; llvmlite.binding.get_host_cpu_name = lambda: 'x86-64'",
        "from dcore_spark.kernels import machine_code_cache as cache; cache._numba_version = lambda: '0.1'",
        "from dcore_spark.kernels import machine_code_cache as cache; cache._NEWEST_TESTED_NUMBA = (0, 1)",
        "import os; os.environ['NUMBA_BOUNDSCHECK'] = '1'",
    )
    for change in changes:
        assert run_in(site, f"{change}\n{TOTAL}") == (6, True), change
    assert run_in(site, TOTAL) == (6, False)


@pytest.mark.thorough
def test_results_and_exceptions_are_those_of_numba(site):
    code = """
pair = allocate(3)
answer = [type(pair) is Pair, pair.first.tolist(), pair.first.dtype.name, pair.second]
answer += [error_of(allocate, size) for size in (1, 2**62, -1, 1)]
"""
    expected, _ = run_in(site, code)
    assert expected[:5] == [True, [0, 0, 0], "uint8", 3, ("ValueError", ("one is too few",))]
    assert expected[5][0] == "MemoryError"
    assert run_in(site, code) == (expected, False)
    assert run_in(site, "answer = error_of(allocate, 2)")[0] == ("KeyError", (2,))


@pytest.mark.slow
def test_numba_can_be_imported_while_linked_results_live(site):
    run_in(site, "answer = allocate(3).second")
    code = """
import pickle
early = allocate(1000)
assert "numba" not in sys.modules and pickle.loads(pickle.dumps(total)) is total
answer = total(early.first), total(values=allocate(5).first), bool(sys.modules["numba"]._helperlib)
del early
"""
    assert run_in(site, code, PYTHONMALLOC="debug") == ((0, 0, True), True)


@pytest.mark.slow
def test_threads_link_at_once_and_run_without_the_gil(site):
    run_in(site, "answer = wait_for_a_change(np.ones(2, int), 1)")
    code = """
import time
from concurrent.futures import ThreadPoolExecutor
cell = np.zeros(2, int)
with ThreadPoolExecutor(4) as pool:
    waits = [pool.submit(wait_for_a_change, cell, 10**10) for _ in range(4)]
    time.sleep(0.5)
    cell[:] = 1
answer = [wait.result() for wait in waits]
"""
    assert run_in(site, code) == ([1] * 4, False)


@pytest.mark.thorough
def test_a_damaged_or_misplaced_file_is_replaced(site):
    run_in(site, f"{TOTAL} + total(np.zeros(1))")
    first, second = (file.read_bytes() for file in code_files(site))
    flipped = first[:999] + bytes([first[999] ^ 1]) + first[1000:]
    for content in (b"", first[:-9], flipped, second):
        code_files(site)[0].write_bytes(content)
        code = f"{TOTAL} + total(np.ones(1))"
        assert [run_in(site, code), run_in(site, code)] == [(7, True), (7, False)]


@pytest.mark.slow
def test_code_that_cannot_be_linked_is_left_to_numba(site):
    run_in(site, TOTAL)
    without_helpers = """
from dcore_spark.kernels import linker
linker.link = lambda code, function, real=linker.link: real(code._replace(helpers=[]), function)
"""
    assert run_in(site, without_helpers + TOTAL) == (6, True)


@pytest.mark.slow
def test_nothing_is_saved_if_numba_binds_a_symbol_otherwise(site):
    code = "from dcore_spark.kernels import linker; linker._helper_addresses()['PyExc_RuntimeError'] += 8; "
    assert run_in(site, code + TOTAL) == (6, True)
    assert code_files(site) == []


@pytest.mark.slow
def test_processes_may_write_at_once(site):
    with ThreadPoolExecutor(4) as pool:
        assert [answer for answer, _ in pool.map(run_in, [site] * 4, [TOTAL] * 4)] == [6] * 4
    assert run_in(site, TOTAL) == (6, False)


@pytest.mark.slow
def test_shipped_code_serves_a_package_without_a_cache_folder(site):
    run_in(site, TOTAL)
    kernels = site / "dcore_spark" / "kernels"
    (kernels / "__pycache__").rename(kernels / SHIPPED_FOLDER)
    (kernels / "__pycache__").touch(0o444)
    assert run_in(site, TOTAL) == (6, False)
    code = "answer = allocate(3).second"
    assert [run_in(site, code), run_in(site, code)] == [(3, True), (3, False)]


@pytest.mark.slow
def test_a_zipped_package(site):
    if not hasattr(pytest.importorskip("numba.core.caching"), "ZipCacheLocator"):
        pytest.skip("this Numba caches nothing from a zip file")
    archive = Path(shutil.make_archive(str(site), "zip", site))
    assert [run_in(archive, TOTAL), run_in(archive, TOTAL)] == [(6, True), (6, False)]
