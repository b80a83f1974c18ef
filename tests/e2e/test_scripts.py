"""What the scripts install and compile. They run in a copy of the checkout, where CMake configures
but builds nothing, and the package managers and nvidia-smi are mocks."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from harness import COMMAND, ROOT, call, freeknot, write_config

pytestmark = pytest.mark.xdist_group("scripts")
needs_nvcc = pytest.mark.skipif(not shutil.which("nvcc"), reason="it needs nvcc on the PATH")
EVERY_TOOLKIT_HAS = {"compute_75", "sm_75", "sm_80", "sm_86", "sm_89", "sm_90"}


def mock(path, body):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(f"#!/bin/sh\n{body}\n")
    Path(path).chmod(0o755)


def mock_cards(*capabilities):
    lines = "".join(f"{capability}\\n" for capability in capabilities)
    mock("mocks/nvidia-smi", f'[ "$1" = --query-gpu=compute_cap ] && printf "{lines}"')


@pytest.fixture(scope="module")
def shared_copy(tmp_path_factory):
    """The tests share it, since a first configuration costs several later ones."""
    folder = tmp_path_factory.mktemp("checkout")
    for name in ("scripts", "cmake", "src", "include", "tests", "bench", "examples", "configs"):
        shutil.copytree(ROOT / name, folder / name)
    for name in ("CMakeLists.txt", "LICENSE"):
        shutil.copy(ROOT / name, folder / name)
    return folder


@pytest.fixture
def checkout(shared_copy, monkeypatch, in_scratch_directory):
    monkeypatch.chdir(shared_copy)
    Path(".venv/requirements.txt").unlink(missing_ok=True)
    mock("mocks/cmake", f'[ "$1" = --build ] || exec "{shutil.which("cmake")}" "$@"')
    mock("mocks/dpkg-query", "printf installed")
    mock("mocks/sudo", 'exec "$@"')
    for path in ("mocks/apt-get", "mocks/python3", ".venv/bin/pip"):
        mock(path, "echo chatter; echo chatter >&2")
    mock("build/freeknot", 'echo "freeknot $*"')
    monkeypatch.setenv("PATH", f"{Path('mocks').absolute()}:{os.environ['PATH']}")
    monkeypatch.setenv("FREEKNOT_PYTHON", "true")
    monkeypatch.delenv("FREEKNOT_CUDA_CARDS", raising=False)


def script(name, *words, status=0):
    """All that it puts on the screen."""
    result = subprocess.run([f"scripts/{name}", *words], capture_output=True, text=True)
    assert result.returncode == status, result.stderr
    return result.stdout + result.stderr


def compiled_for():
    return set(re.findall(r",code=(\w+)", Path("build/compile_commands.json").read_text()))


@needs_nvcc
def test_without_a_card_the_module_is_left_out_until_it_is_asked_for(checkout):
    stale = Path("build/libfreeknot-cuda.so")
    for answer in ("echo 'driver 580.1 is not loaded'; exit 9", "true", "echo 6.1", "echo '[N/A]'"):
        mock("mocks/nvidia-smi", answer)
        stale.touch()
        screen = script("quickstart")
        (line,) = [line for line in screen.splitlines() if "CUDA" in line]
        assert "'scripts/build build' adds it" in line
        assert "freeknot run configs/quickstart.yaml" in screen
        assert not compiled_for()
        assert not stale.exists()

    assert "CUDA" not in script("build", "build")
    assert compiled_for() >= EVERY_TOOLKIT_HAS


@needs_nvcc
def test_a_quickstart_compiles_for_the_cards_that_are_present(checkout):
    mock_cards("8.6", "6.1", "9.0", "8.6")
    assert "left out" not in script("quickstart")
    assert compiled_for() == {"compute_75", "sm_86", "sm_90"}

    mock_cards("99.0")  # It is newer than nvcc, so only the PTX can serve it.
    script("campaign")
    assert compiled_for() == {"compute_75"}

    call("cmake", "-B", "build")
    assert compiled_for() >= EVERY_TOOLKIT_HAS


@needs_nvcc
def test_the_tests_and_packages_compile_for_all_after_a_quickstart(checkout):
    mock_cards("8.6")
    script("quickstart")
    mock("mocks/ctest", "exit 42")  # The script ends there, after its first build.
    script("test", status=42)
    assert compiled_for() >= EVERY_TOOLKIT_HAS

    script("quickstart")
    assert compiled_for() == {"compute_75", "sm_86"}
    # With no projects to stage, CPack has nothing to compile, and stops for lack of a library.
    nothing = ["-D", "CPACK_INSTALL_CMAKE_PROJECTS="]
    subprocess.run(["cpack", *nothing], cwd="build", capture_output=True)
    assert compiled_for() >= EVERY_TOOLKIT_HAS


@pytest.mark.parametrize("installer", ["mocks/apt-get", ".venv/bin/pip"])
def test_an_installer_is_heard_only_if_it_fails(checkout, installer):
    mock("mocks/dpkg-query", "exit 1")
    screen = script("setup", "test")
    assert "Installing gcc" in screen
    assert "chatter" not in screen

    Path(".venv/requirements.txt").unlink()
    mock(installer, "echo 'no such package'; exit 100")
    assert "no such package" in script("setup", "test", status=1)
    assert not Path(".venv/requirements.txt").exists()


def test_a_library_without_the_module_says_how_to_get_it():
    for name in ("libfreeknot.so.0", "libfreeknot-shim.so", "libfreeknot-solvers.so"):
        shutil.copy(COMMAND.parent / name, ".")
    environment = {**os.environ, "LD_PRELOAD": str(Path("libfreeknot.so.0").absolute())}
    config = write_config({"problem": {"domain": [[0, 1]], "target": "x"}})
    message = freeknot("run", config, "--backend", "cuda", env=environment, status=2).stderr
    assert "no CUDA module" in message
    assert "scripts/build build" in message
