"""The Debian package, the wheel and a fresh clone, used from outside the checkout."""

import os
import runpy
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad

import bare_root
from harness import COMMAND, ROOT, call, sketching

pytestmark = pytest.mark.xdist_group("install")  # one package; and groups start first
EXAMPLE = ROOT / "examples/solve.c"
# It reaches the BLAS, Ipopt and SQLite.
USE_OF_WHEEL = """
import numpy as np, freeknot
assert "site-packages" in freeknot.__file__
x = np.linspace(0, 1, 50)
assert abs(freeknot.fit(x, x * x)(0.5) - 0.25) < 1e-5
u = freeknot.solve([(0, 1), (0, 1)], source=lambda x, y: 1, target_error=1e-4)
assert abs(u(0.5, 0.5) - 0.0736714) < 1e-5
config = {
    "problem": {"domain": [[0, 1]], "target": "abs(x - 0.3)"},
    "space": {"degree": 1, "layout": 4, "cells": 3},
    "optimizer": {"learning_rate": 0.1, "max_steps": 100},
}
(run,) = freeknot.run(config, "stored")
assert run["ipopt_calls"] > 0
print(run["id"])
"""


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    folder = tmp_path_factory.mktemp("package")
    call("cpack", "--config", COMMAND.parent / "CPackConfig.cmake", "-B", folder)
    (deb,) = folder.glob("*.deb")
    call("dpkg-deb", "--extract", deb, folder / "root")
    return deb, folder / "root/usr"


def check_run(prefix):
    config = prefix / "share/freeknot/configs/quickstart.yaml"
    assert "gain" in call(prefix / "bin/freeknot", "run", config, "--set", "sweep=")


def check_example(program, **options):
    """Against the Green's function of -u'' on [0, 1]."""
    expected = quad(
        lambda s: min(0.7 * s, 0.3 * (1 - s)) * 100 * np.exp(-500 * (s - 0.3) ** 2),
        0,
        1,
        points=[0.3],
    )[0]
    assert float(call(program, **options).split()[-1].replace(",", ".")) == pytest.approx(
        expected, abs=1e-7
    )
    evaluate = runpy.run_path(ROOT / "examples/load.py")["evaluate"]
    assert evaluate("solution.json", 0.3) == pytest.approx(expected, abs=1e-7)


def pkg_config(prefix):
    (file,) = prefix.rglob("freeknot.pc")
    return [
        *call("pkg-config", "--cflags", "--libs", file).split(),
        f"-Wl,-rpath,{file.parent.parent}",
    ]


def test_the_package_is_whole(package):
    deb, prefix = package
    depends = call("dpkg-deb", "--field", deb, "Depends")
    assert all(name in depends for name in ("ipopt", "libsqlite3", "libyaml", "matplotlib"))
    assert list(prefix.glob("share/man/man1/freeknot.1*"))
    built = (COMMAND.parent / "libfreeknot-cuda.so").exists()
    assert ("no CUDA module" not in call(prefix / "bin/freeknot", "info")) == built
    check_run(prefix)
    call(prefix / "bin/freeknot", "report", "results/quickstart")
    assert "data:image/png" in Path("results/quickstart/report.html").read_text()


def test_only_the_api_is_exported(package):
    (library,) = package[1].rglob("libfreeknot.so.0")
    header = (package[1] / "include/freeknot/freeknot.h").read_text()
    symbols = [
        line.split()[-1].split("@")[0]
        for line in call("nm", "-D", "--defined-only", library).splitlines()
        if " A " not in line
    ]
    assert len(symbols) == header.count("\nFK_API ")
    assert all(f"{symbol}(" in header for symbol in symbols)


def test_an_outside_project_builds_by_find_package(package):
    Path("CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.22)\nproject(outside C)\n"
        "find_package(freeknot 0.1 REQUIRED)\n"
        f"add_executable(solve {EXAMPLE})\ntarget_link_libraries(solve freeknot::freeknot)\n"
    )
    call("cmake", "-B", "build", f"-DCMAKE_PREFIX_PATH={package[1]}")
    call("cmake", "--build", "build")
    check_example("build/solve")


def test_cpp_in_a_decimal_comma_locale_builds_by_pkg_config(package):
    call("localedef", "-i", "de_DE", "-f", "UTF-8", Path("de_DE.UTF-8").absolute())
    Path("locale.cpp").write_text(
        '#include <clocale>\nstatic char *chosen = std::setlocale(LC_ALL, "");\n'
    )
    call("c++", "-x", "c++", EXAMPLE, "locale.cpp", "-o", "solve", *pkg_config(package[1]))
    environment = {**os.environ, "LOCPATH": os.getcwd(), "LC_ALL": "de_DE.UTF-8"}
    assert "u(0,3)" in call("./solve", env=environment)
    check_example("./solve", env=environment)


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    """The wheel of a git URL, and an ordinary installation from the same compilation by clang."""
    if not (ROOT / ".git").exists():
        pytest.skip("this is no git checkout")
    folder = tmp_path_factory.mktemp("clone")
    options = [
        "-DCMAKE_C_COMPILER=clang",
        "-DFREEKNOT_CUDA=OFF",
        "-DFREEKNOT_WERROR=ON",
        "-DFREEKNOT_WIDE_KERNELS=OFF",
        "-DCMAKE_C_FLAGS=-Dalways_inline=",  # forced inlining is most of their time to compile
        "-DCMAKE_RULE_MESSAGES=OFF",  # each is a process
    ]
    scratch = folder / "scratch"
    scratch.mkdir()
    environment = {
        **os.environ,
        "CMAKE_ARGS": " ".join(options),
        "SKBUILD_CMAKE_BUILD_TYPE": "None",  # the kernels are optimised in any case
        "SKBUILD_BUILD_DIR": str(scratch / "build"),
        "AUDITWHEEL_ZIP_COMPRESSION_LEVEL": "0",
        "PIP_NO_CLEAN": "1",  # keeps pip's clone, for the installation
        "TMPDIR": str(scratch),
    }
    call(ROOT / "scripts/wheel", f"git+{ROOT.as_uri()}@{commit()}", folder, env=environment)
    call("cmake", "--install", scratch / "build", "--prefix", folder / "first")
    shutil.rmtree(scratch)

    (wheel,) = folder.glob("freeknot-*-py3-none-manylinux*.whl")
    bare_root.make_environment(folder / "environment", wheel)
    return folder


def commit():
    return call("git", "-C", ROOT, "rev-parse", "HEAD").strip()


def test_a_clone_builds_with_clang_and_installs_relocatably(clone):
    prefix = (clone / "first").rename("moved").absolute()
    assert "FAILED" not in call(prefix / "bin/freeknot", "selftest")
    check_run(prefix)
    call(prefix / "bin/freeknot", "report", "results/quickstart", env=sketching())
    assert "data:image/png" in Path("results/quickstart/report.html").read_text()
    call("cc", EXAMPLE, "-o", "solve", *pkg_config(prefix))
    check_example("./solve")


def test_the_wheel_gives_the_package_and_the_command(clone):
    programs = clone / "environment/bin"
    run = call(programs / "python", "-I", "-c", USE_OF_WHEEL).strip()
    assert run in call(programs / "freeknot", "show", "stored")

    call(programs / "freeknot", "report", "stored", env=sketching("solution.png", sys.executable))
    assert run in Path("stored/report.html").read_text()


def test_the_wheel_works_in_a_root_that_has_only_python(clone):
    root, environment = Path("root").absolute(), clone / "environment"
    enter = bare_root.entrance(root)
    if not enter:
        pytest.skip("neither chroot nor a user namespace is permitted here")
    bare_root.make_root(root, environment)

    # Without /proc, the dynamic linker must be told where a program lies.
    (native,) = environment.rglob("freeknot/native")
    variables = {"PATH": os.defpath, "LD_ORIGIN_PATH": str(native)}
    variables["LD_LIBRARY_PATH"] = f"{sys.base_prefix}/lib"  # for a libpython
    run = call(*enter, environment / "bin/python", "-c", USE_OF_WHEEL, env=variables).strip()
    assert run in call(*enter, environment / "bin/freeknot", "show", "stored", env=variables)
