"""libfreeknot through ctypes, which releases the GIL for every call. freeknot.h describes it."""

from __future__ import annotations

import ctypes
import os
import re
import sys
from collections.abc import Callable
from ctypes import CFUNCTYPE, c_char_p, c_double, c_int, c_size_t, c_void_p
from pathlib import Path
from typing import Any, Union

from ._errors import BackendError, Error, FileError, InputError, OutOfMemoryError, UnreadableError

PathLike = Union[str, "os.PathLike[str]"]

FILE_NAME = "libfreeknot.so.0"
ERRORS = {1: InputError, 2: OutOfMemoryError, 3: FileError, 4: BackendError}  # by fk_status
UNREADABLE = ": cannot read it: "  # to the library, that is bad input like any other
PLACE_IN_DICT = r"^config:1: "  # a dict goes to the library as one line

TextCallback = CFUNCTYPE(None, c_char_p, c_void_p)
HandleCallback = CFUNCTYPE(None, c_void_p, c_void_p)  # of a result, or of a job
NumbersCallback = CFUNCTYPE(None, c_size_t, c_void_p, c_void_p)
FrameCallback = CFUNCTYPE(None, c_int, c_double, c_size_t, c_void_p, c_void_p)
WaitCallback = CFUNCTYPE(c_int, c_char_p, c_void_p)
ArrayFunction = CFUNCTYPE(c_int, c_int, c_size_t, c_void_p, c_void_p, c_void_p)

# A prototype is the letter of its result, a colon, and a letter for each parameter. A status is an
# int that is raised as an exception.
TYPES = {
    "s": c_int, "i": c_int, "n": c_size_t, "d": c_double, "t": c_char_p, "p": c_void_p, "v": None
}  # fmt: skip
PROTOTYPES = {
    "fk_last_error": "t:",
    "fk_version": "t:",
    "fk_config_create": "s:tp",
    "fk_config_load": "s:tp",
    "fk_config_set_samples": "s:pinppp",
    "fk_config_add_samples": "s:pinppp",
    "fk_config_set_array_function": "s:ptpp",
    "fk_config_set_function_epsilon": "s:ptd",
    "fk_config_destroy": "v:p",
    "fk_job_create": "s:pp",
    "fk_job_set": "s:ptt",
    "fk_job_set_callbacks": "v:ppppp",
    "fk_job_run": "s:p",
    "fk_job_cancel": "v:p",
    "fk_job_count": "d:pt",
    "fk_job_activity": "t:p",
    "fk_job_destroy": "v:p",
    "fk_result_number": "d:pt",
    "fk_result_text": "t:pt",
    "fk_result_column_count": "i:p",
    "fk_result_column": "t:pip",
    "fk_result_keep": "s:pp",
    "fk_result_solution": "s:pp",
    "fk_result_part": "s:ptp",
    "fk_result_history": "s:ppp",
    "fk_result_destroy": "v:p",
    "fk_store_runs": "s:tpp",
    "fk_store_outputs": "s:tpp",
    "fk_store_result": "s:ttp",
    "fk_store_ranking": "s:tpp",
    "fk_store_samples": "s:ttpp",
    "fk_store_set_wait_callback": "v:pp",
    "fk_formula_evaluate": "s:tippippp",
    "fk_solution_load": "s:tp",
    "fk_solution_parse": "s:tp",
    "fk_solution_save": "s:pt",
    "fk_solution_export": "s:ptpp",
    "fk_solution_dimension": "i:p",
    "fk_solution_domain": "v:pp",
    "fk_solution_hole_count": "i:p",
    "fk_solution_hole": "s:pip",
    "fk_solution_patch_count": "i:p",
    "fk_solution_knots": "s:piippp",
    "fk_solution_coefficients": "p:pp",
    "fk_solution_evaluate": "s:pnppp",
    "fk_solution_contains": "v:pnpp",
    "fk_solution_destroy": "v:p",
}


def encode(text: PathLike) -> bytes:
    """For paths and all other text. C would take a NUL for the end, and drop the rest."""
    encoded = os.fsencode(text)
    if b"\0" in encoded:
        raise InputError(f"{text!r} has a NUL character")
    return encoded


def decode(text: bytes) -> str:
    return text.decode(errors="replace")


def find_library() -> str:
    """That which is asked for, or the wheel's, or a checkout's, or else the system's."""
    if chosen := os.environ.get("FREEKNOT_LIBRARY"):
        return chosen

    # An editable installation has two folders.
    folders = [Path(folder) for folder in sys.modules[__name__.rpartition(".")[0]].__path__]
    places = [folder / "native" for folder in folders]
    if (checkout := Path(__file__).parent.parent.parent).joinpath("CMakeLists.txt").exists():
        places.append(checkout / "build")
    return next((str(p / FILE_NAME) for p in places if (p / FILE_NAME).exists()), FILE_NAME)


def raise_status(status: Any, *_: Any) -> Any:
    if status != 0:
        message = re.sub(PLACE_IN_DICT, "", decode(library.fk_last_error()))
        raise (UnreadableError if UNREADABLE in message else ERRORS.get(status, Error))(message)
    return status


def load_library() -> ctypes.CDLL:
    try:
        loaded = ctypes.CDLL(find_library())
        functions = {name: getattr(loaded, name) for name in PROTOTYPES}
    except (OSError, AttributeError) as error:
        raise ImportError(
            f"freeknot's library is missing, or of another version: {error}"
        ) from None

    for name, function in functions.items():
        result, parameters = PROTOTYPES[name].split(":")
        function.restype = TYPES[result]
        function.argtypes = [TYPES[letter] for letter in parameters]
        if result == "s":
            function.errcheck = raise_status
    return loaded


library = load_library()


class Handle:
    """Owns what `make(*arguments, &pointer)` gives, and stands for that pointer in calls."""

    def __init__(
        self, destroy: Callable[..., None], make: Callable[..., int], *arguments: Any
    ) -> None:
        self.destroy = destroy
        self._as_parameter_ = c_void_p()
        make(*arguments, ctypes.byref(self._as_parameter_))

    def __bool__(self) -> bool:
        return bool(self._as_parameter_)

    def __del__(self) -> None:
        self.destroy(self._as_parameter_)
