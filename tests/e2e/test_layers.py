"""The order of the folders, and no circles among files."""

import graphlib
import itertools
import json
import os
import re
import shlex
from pathlib import Path

import pytest

from harness import COMMAND, ROOT, call

SRC = ROOT / "src"
FILES = sorted(
    path.relative_to(SRC) for path in SRC.rglob("*") if path.suffix in (".c", ".h", ".cu")
)
LAYERS = [
    "kernels", "base", "space", "formula", "field", "equations", "measure", "config", "results",
    "optimize", "adapt", "devices", "sweep/parallel", "sweep", "cli",
]  # fmt: skip


def folder(file):
    """A subfolder belongs to its parent, unless it is a layer itself."""
    if file.parts[0] == "kernels":
        return "kernels"
    own = "/".join(file.parts[1:-1])
    return own if own in LAYERS else file.parts[1]


def height(file):
    assert folder(file) in LAYERS, f"{file} is in a folder that has no place among the layers"
    return LAYERS.index(folder(file))


def text(file):
    return (SRC / file).read_text()


def included_by(file):
    for name in re.findall(r'^\s*#\s*include\s*["<](.+?)[">]', text(file), re.M):
        places = [Path(os.path.normpath(start / name)) for start in (file.parent, Path())]
        yield from [place for place in places if place in FILES][:1]


@pytest.fixture(scope="module")
def includes():
    """{file: {file that it includes: how}}"""
    return {file: dict.fromkeys(included_by(file), "#include") for file in FILES}


def object_files():
    """Of the host's sources. The compile commands list them alike for every generator, and leave
    out what deleted sources have left behind."""
    objects = {}
    for entry in json.loads((COMMAND.parent / "compile_commands.json").read_text()):
        words = shlex.split(entry["command"])
        source = Path(entry["file"]).resolve()
        if source.is_relative_to(SRC / "host") and source.exists():
            output = words[words.index("-o") + 1]
            objects[source.relative_to(SRC)] = Path(entry["directory"], output)

    # A build has one channel, with MPI or without.
    sources = {file for file in FILES if file.parts[0] == "host" and file.suffix == ".c"}
    unbuilt = [str(file) for file in sources - set(objects) if not file.match("channel_*.c")]
    assert not unbuilt, "the build is older than the sources"
    return objects


def symbols(objects, kind):
    """{file: [name]}"""
    files = {str(object_file): file for file, object_file in objects.items()}
    names = {file: [] for file in objects}
    options = ["--portability", "--print-file-name", "--extern-only", kind]
    for line in call("nm", *options, *files).splitlines():
        object_file, entry = line.split(": ")
        names[files[object_file]].append(entry.split()[0])
    return names


@pytest.fixture(scope="module")
def uses():
    """{file: {file that defines symbols which it uses: those symbols}}"""
    objects = object_files()
    defined = symbols(objects, "--defined-only")
    homes = {name: file for file in objects for name in defined[file]}

    graph = {}
    for file, wanted in symbols(objects, "--undefined-only").items():
        names = [name for name in wanted if name in homes]
        graph[file] = {
            home: ", ".join(name for name in names if homes[name] == home)
            for home in map(homes.get, names)
        }
    return graph


def find_circle(graph):
    """The edges of some circle, in order, or none."""
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return list(itertools.pairwise(reversed(error.args[1])))
    return []


def describe_circles(graph):
    """One paragraph for each circle. Each is cut once it is found, to bring out the next."""
    graph = {file: dict(others) for file, others in graph.items()}
    paragraphs = []
    while circle := find_circle(graph):
        paragraphs.append("\n".join(f"{a} -> {b} ({graph[a][b]})" for a, b in circle))
        a, b = circle[-1]
        del graph[a][b]
    return "\n\n".join(paragraphs)


def test_a_circle_is_found_and_printed():
    graph = {"a": {"b": "f"}, "b": {"c": "g", "d": "i"}, "c": {"a": "h"}, "d": {}}
    lines = describe_circles(graph).splitlines()
    assert sorted(lines) == ["a -> b (f)", "b -> c (g)", "c -> a (h)"]
    assert not describe_circles({**graph, "c": {"d": "h"}})


@pytest.mark.parametrize("relation", ["includes", "uses"])
def test_files_form_no_circle(relation, request):
    graph = request.getfixturevalue(relation)
    assert any(graph.values())
    if circles := describe_circles(graph):
        pytest.fail(f"these files form circles:\n\n{circles}", pytrace=False)


@pytest.mark.parametrize("relation", ["includes", "uses"])
def test_no_file_reaches_into_a_higher_folder(relation, request):
    upward = [
        f"{file} -> {other} ({how})"
        for file, others in request.getfixturevalue(relation).items()
        for other, how in others.items()
        if height(other) > height(file)
    ]
    assert not upward, "\n".join(upward)


def test_the_command_includes_only_the_public_api(includes):
    for file in FILES:
        if folder(file) == "cli":
            assert all(folder(other) == "cli" for other in includes[file]), file


def test_nothing_above_the_equations_names_one(includes):
    definition = re.compile(r"^const fk_equation (\w+) =", re.M)
    descriptors = {name: file for file in FILES for name in definition.findall(text(file))}
    assert set(descriptors) >= {"fk_approximation", "fk_diffusion", "fk_fit"}
    headers = {file.with_suffix(".h") for file in descriptors.values()}

    def reach(file):
        found, waiting = set(), [file]
        while waiting:
            new = set(includes[waiting.pop()]) - found
            found |= new
            waiting += new
        return found

    for file in FILES:
        if height(file) > LAYERS.index("equations"):
            assert not set(descriptors) & set(re.findall(r"\w+", text(file))), file
            assert not headers & reach(file), file


def test_only_the_results_know_sqlite():
    assert {folder(file) for file in FILES if "sqlite3.h" in text(file)} == {"results"}


def test_only_the_command_prints_or_exits():
    pattern = re.compile(r"\b(printf|puts|exit|abort)\(|\bstd(out|err)\b")
    assert [str(f) for f in FILES if folder(f) != "cli" and pattern.search(text(f))] == []
