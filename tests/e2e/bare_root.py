"""A root directory that holds one Python environment, and no other libraries."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np

from harness import call

# What the manylinux standard lets a wheel take from the system.
SYSTEM_LIBRARIES = {
    "libc", "libm", "libmvec", "libdl", "librt", "libpthread", "libutil", "libgcc_s", "libstdc++",
    "libz",
}  # fmt: skip
UNUSED = shutil.ignore_patterns(
    "site-packages", "dist-packages", "test", "tests", "config-*", "sitecustomize.py"
)


def link(source, target):
    try:
        os.link(os.path.realpath(source), target)
    except OSError:
        shutil.copy(source, target)


def add(root, path, ignore=None):
    """A file or a folder, at the same place within the root."""
    target = root / Path(path).absolute().relative_to("/")
    target.parent.mkdir(parents=True, exist_ok=True)
    if Path(path).is_dir():
        shutil.copytree(path, target, ignore=ignore, copy_function=link)
    elif not target.exists():
        link(path, target)


def needed_by(*files):
    """With the targets of links, since the dynamic linker is looked for in its own folder too."""
    paths = re.findall(r"(/\S+) \(0x", call("ldd", *files))
    return {*paths, *map(os.path.realpath, paths)}


def make_environment(folder, wheel):
    """A fresh one with the wheel. NumPy is taken from the tests' own, so as to need no network."""
    call(sys.executable, "-m", "venv", "--without-pip", folder)
    python = folder / "bin/python"
    call(
        sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", "--no-index", wheel
    )

    (packages,) = folder.glob("lib/*/site-packages")
    for source in Path(np.__file__).parent.parent.glob("numpy*"):
        shutil.copytree(source, packages / source.name, copy_function=link)


def make_root(root, environment):
    interpreter = Path(sys.executable).resolve()
    standard = Path(sysconfig.get_path("stdlib"))
    own = needed_by(interpreter, *standard.glob("lib-dynload/_ctypes.*"))
    wanted = needed_by(*environment.rglob("native/*"), *environment.rglob("_multiarray_umath*.so"))
    allowed = {path for path in wanted if Path(path).name.split(".")[0] in SYSTEM_LIBRARIES}
    add(root, standard, UNUSED)
    for path in [interpreter, environment, *own, *allowed]:
        add(root, path)


def entrance(root):
    """The words that run a command within the root, or None if that is not permitted."""
    chroot = shutil.which("chroot", path=f"{os.defpath}:/usr/sbin:/sbin")
    for words in ([chroot], ["unshare", "--map-root-user", chroot]):
        usable = chroot and shutil.which(words[0])
        if usable and subprocess.run([*words, "/", "true"], capture_output=True).returncode == 0:
            return [*words, root]
    return None
