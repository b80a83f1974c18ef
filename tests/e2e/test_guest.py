"""The library inside other programs, beside other processes, and on other people's machines."""

import contextlib
import fcntl
import json
import os
import re
import select
import shutil
import sqlite3
import subprocess
import time
from pathlib import Path

import pytest

from harness import COMMAND, MPIRUN, ROOT, call, freeknot, query, read_rows, run, write_config

BUILD = COMMAND.parent
HOSTS = ROOT / "tests/e2e/hosts"
LINK = [f"-I{ROOT}/include", f"-L{BUILD}", f"-Wl,-rpath,{BUILD}", "-lfreeknot"]
PROBLEM = {"domain": [[0, 1]], "exact": "atan(20*(x - 0.4))"}
WITH_IPOPT = {
    "problem": PROBLEM,
    "space": {"degree": 2, "layout": 3, "cells": 4, "min_gap": 0.002},
    "optimizer": {"learning_rate": 0.02, "max_steps": 300},
}
SWEEP = {
    "problem": PROBLEM,
    "optimizer": {"method": "none"},
    "sweep": {"space.cells": [4, 5, 6, 7]},
}


@pytest.fixture
def mpi():
    if "not in this build" in freeknot("info").stdout:
        pytest.skip("this build has no MPI")


# ---- The program's state ----


def test_threads_traps_rounding_and_locale_stay_the_programs_own():
    """The locale has the capital I of Turkish, and the two-byte decimal point of Pashto."""
    Path("odd.def").write_text(
        "LC_CTYPE\ntoupper (<U0069>,<U0130>)\ntolower (<U0049>,<U0131>)\nEND LC_CTYPE\n"
        'LC_NUMERIC\ndecimal_point "<U066B>"\nthousands_sep ""\ngrouping -1\nEND LC_NUMERIC\n'
    )
    Path("odd.map").write_text(
        "<code_set_name> UTF-8\n<escape_char> /\n<mb_cur_min> 1\n<mb_cur_max> 6\nCHARMAP\n"
        + "".join(
            f"<U{code:04X}> {''.join(f'/x{byte:02x}' for byte in chr(code).encode())}\n"
            for code in [*range(128), 0x130, 0x131, 0x66B]
        )
        + "END CHARMAP\n"
    )
    define = ["localedef", "-c", "-i", "./odd.def", "-f", "./odd.map", "./odd"]
    subprocess.run(define, capture_output=True)  # it warns of the categories that are left out
    blas = call("pkg-config", "--libs", "openblas").split()
    call("cc", "-D_GNU_SOURCE", HOSTS / "state.c", "-o", "state", *LINK, *blas, "-lm")

    problem = {
        "equation": "POISSON",
        "domain": [[0, 1], [0, 1]],
        "source": "one/(0.01 + (x - y/2 - 0.3)^2)",
    }
    config = json.dumps({"problem": problem, "space": {"cells": 4}, "optimizer": {"max_steps": 20}})
    odd = {**os.environ, "LOCPATH": os.getcwd(), "LC_ALL": "odd"}
    assert call("./state", config, "odd", env=odd) == call("./state", config)


def test_a_missing_module_is_told():
    for name in ("freeknot", "libfreeknot.so.0", "libfreeknot-shim.so"):
        shutil.copy(BUILD / name, name)
    result = subprocess.run(
        ["./freeknot", "run", write_config(SWEEP)], capture_output=True, text=True
    )
    assert result.returncode == 2
    assert "libfreeknot-solvers.so, a part of this library, does not load" in result.stderr


# ---- MPI ----


def test_a_fortran_mpi_program_reaches_ipopt(mpi):
    if not shutil.which("gfortran"):
        pytest.skip("there is no Fortran compiler")
    call("mpifort", HOSTS / "solve.f90", "-o", "solve", *LINK)
    calls = call(*MPIRUN, 2, "./solve", json.dumps(WITH_IPOPT), timeout=60).split()
    assert len(calls) == 2
    assert all(int(count) > 0 for count in calls)


def test_a_program_with_its_own_ipopt_ranks_and_thread_level(mpi):
    call("mpicc", HOSTS / "ranks.c", "-o", "ranks", "-Wl,--no-as-needed", "-lipopt", *LINK)
    # MUMPS's stubs come before the real MPI.
    stubs = ":".join(re.findall(r"/\S*(?:mumps|mpiseq)\S*", call("ldd", "ranks")))
    assert stubs
    config = json.dumps({**WITH_IPOPT, "sweep": {"optimizer.max_steps": [300, 301, 302]}})
    told = call(*MPIRUN, 2, "env", f"LD_PRELOAD={stubs}", "./ranks", config, timeout=60)
    assert told.count("on each of 2 ranks") == 1
    assert told.count("3 done") == 3
    assert "ask for MPI_THREAD_FUNNELED" in told
    assert told.count("from its main thread alone") == 2


def test_an_ipopt_on_a_parallel_mumps_is_never_called():
    found = re.search(r"(libdmumps_seq\S*) => (\S+)", call("ldd", BUILD / "libfreeknot-solvers.so"))
    if not found or not os.path.exists(parallel := found[2].replace("_seq", "")):
        pytest.skip("there is no parallel MUMPS to put in the place of the sequential one")
    Path(found[1]).symlink_to(parallel)
    environment = {**os.environ, "LD_LIBRARY_PATH": os.getcwd()}
    assert "its MUMPS is parallel" in freeknot("info", env=environment).stdout

    config = {
        "problem": {"domain": [[0, 1]], "target": "abs(x - 0.3)"},
        "space": {"degree": 1, "layout": 4, "cells": 3},
        "optimizer": {"learning_rate": 0.1, "max_steps": 100},
    }
    assert run(config)[0]["ipopt_calls"] > 0
    (row,) = run(config, env=environment)
    assert (row["status"], row["ipopt_calls"]) == ("done", 0)


def launch(*words):
    """Two ranks; R in a word is the rank's number."""
    rank = [*map(str, [COMMAND, "run", write_config(SWEEP), "--backend=cpu"])]
    first, second = ([*rank, *(word.replace("R", r) for word in words)] for r in "01")
    command = [*MPIRUN, "1", *first, ":", "-n", "1", *second]
    # mpirun would otherwise wait a second before it ends a job that has failed.
    environment = {**os.environ, "OMPI_MCA_odls_base_sigkill_timeout": "0"}
    return subprocess.run(command, capture_output=True, text=True, timeout=60, env=environment)


@pytest.mark.parametrize(
    ("word", "term"),
    [
        ("--shard=R/2", "shard"),
        ("--out=shR", "directory"),
        ("--set=space.min_gap=0.00R1", "config"),
    ],
)
def test_ranks_that_disagree_are_refused(mpi, word, term):
    result = launch(word)
    assert result.returncode == 2
    assert f"rank 1: its {term}" in result.stderr
    assert "--no-mpi" in result.stderr
    assert not list(Path().rglob("*.sqlite"))


def test_ranks_run_apart_without_mpi(mpi):
    assert launch("--shard=R/2", "--out=shR", "--no-mpi").returncode == 0
    assert [[row["cells"] for row in read_rows(f"sh{r}")] for r in "01"] == [[4, 6], [5, 7]]


def test_the_launcher_of_another_mpi_is_refused(mpi):
    environment = {**os.environ, "PMI_SIZE": "2", "OMPI_MCA_ess_singleton_isolated": "1"}
    environment |= {"OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self"}
    result = freeknot("run", write_config(SWEEP), status=2, env=environment)
    assert "finds this one alone" in result.stderr


def test_ranks_share_the_cores_that_they_may_run_on(mpi):
    """Two ranks have two cores of a machine that is made to look as if it had 64."""
    cores = ",".join(map(str, sorted(os.sched_getaffinity(0))[:2]))
    Path("large.c").write_text(
        "#include <unistd.h>\n"
        "long __sysconf(int name);"
        "long sysconf(int name) { return name == _SC_NPROCESSORS_ONLN ? 64 : __sysconf(name); }"
    )
    call("cc", "-shared", "-fPIC", "large.c", "-o", "large.so")
    rank = ["taskset", "-c", cores, "env", "LD_PRELOAD=./large.so", COMMAND, "run"]
    command = [*MPIRUN, "2", *rank, write_config(SWEEP), "--backend=cpu"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert "1 thread on each of 2 ranks" in result.stderr


# ---- Locks ----


@contextlib.contextmanager
def started(*words, **options):
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True, **options}
    with subprocess.Popen([COMMAND, *map(str, words)], **options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextlib.contextmanager
def locked(directory, begin):
    path = f"{directory}/results.sqlite"
    with contextlib.closing(sqlite3.connect(path, timeout=60)) as database:
        database.execute(begin)
        database.execute("SELECT count(*) FROM runs").fetchall()
        yield


def test_a_pager_does_not_hold_a_run():
    cells = {"from": 1, "to": 50, "count": 50}
    run({**SWEEP, "sweep": {"space.cells": cells, "space.degree": [2, 3, 4]}}, out="out")
    pager, pipe = os.pipe()
    fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, 4096)
    with started("show", "out", stdout=pipe) as show:
        assert select.select([pager], [], [], 60)[0]
        config = write_config({**SWEEP, "sweep": {"space.cells": [60]}})
        call(COMMAND, "run", config, "--out=out", timeout=20)
        assert show.poll() is None
    os.close(pager)
    os.close(pipe)


def test_a_wait_is_announced_and_can_be_interrupted():
    run(SWEEP, out="out")
    words = ["run", write_config(WITH_IPOPT), "--out=out", "--quiet"]
    with contextlib.ExitStack() as stack:
        with locked("out", "BEGIN EXCLUSIVE"):
            commands = (words, words, ["show", "out"])
            hasty, patient, show = (stack.enter_context(started(*each)) for each in commands)
            for process in (hasty, patient, show):
                assert "waiting for out/results.sqlite" in process.stderr.readline()
            hasty.terminate()
            assert hasty.wait(timeout=10) == 130
        assert patient.wait(timeout=60) == show.wait(timeout=60) == 0
    assert len(read_rows("out")) == 5


def test_runs_go_on_while_another_program_reads():
    rates = {"from": 1e-3, "to": 0.1, "count": 2000}
    optimizer = {"tolerance": 0, "max_steps": 3000}
    endless = {
        "problem": PROBLEM,
        "optimizer": optimizer,
        "sweep": {"optimizer.learning_rate": rates},
    }
    with started("run", write_config(endless), "--out=out", "--backend=cpu", "--threads=1") as job:
        while not os.path.exists("out/results.sqlite") or not has_runs("out"):
            assert job.poll() is None
            time.sleep(0.02)
        with locked("out", "BEGIN"):
            assert any("the runs go on" in line for line in job.stderr)
            job.terminate()
        assert job.wait(timeout=60) == 130
        assert "the finished runs are in out" in job.stderr.read()


def has_runs(directory):
    return query(directory, "SELECT 1 FROM sqlite_master") and query(
        directory, "SELECT 1 FROM runs"
    )


# ---- Building ----


def test_a_private_prefix_with_a_stock_openblas():
    """As environment modules give it: in LIBRARY_PATH, and with no lapacke.pc."""
    prefix = Path("prefix").absolute()
    (prefix / "lib").mkdir(parents=True)
    Path("stock.c").write_text("void LAPACKE_dgesdd_work(void) {}")
    call("cc", "-shared", "stock.c", "-o", prefix / "lib/libopenblas.so")
    shutil.copy(prefix / "lib/libopenblas.so", prefix / "lib/libipopt.so")
    for name in ("yaml-0.1", "jansson", "libxxhash"):
        shutil.copy(
            Path(call("pkg-config", "--variable=pcfiledir", name).strip(), f"{name}.pc"), prefix
        )
    for name, version in (("openblas", "0.3.21"), ("ipopt", "3.14"), ("sqlite3", "3.26.0")):
        (prefix / f"{name}.pc").write_text(
            f"Name: {name}\nDescription:\nVersion: {version}\nLibs: -L{prefix}/lib -l{name}\n"
        )

    environment = {**os.environ, "PKG_CONFIG_LIBDIR": str(prefix), "LIBRARY_PATH": f"{prefix}/lib"}
    options = ["-G", "Unix Makefiles", "-DFREEKNOT_CUDA=OFF", "-DFREEKNOT_MPI=OFF"]
    call("cmake", "-S", ROOT, "-B", "build", *options, env=environment)
    link = Path("build/CMakeFiles/freeknot-solvers.dir/link.txt").read_text()
    assert re.search(rf"-rpath,{prefix}/lib\s", link)
    assert "lapacke" not in link
