"""Which line of the user's source is running, and which library call it has made."""

import functools
import linecache
import os
import sys
import traceback
from collections.abc import Callable, Iterable
from types import FrameType
from typing import Any, NamedTuple

LIBRARIES = {"numpy", "scipy", "mpmath", "sympy", "numba", "flint", *sys.stdlib_module_names}
_MACHINERY = ("derive.function", "numeric.function", "derive.arithmetic", "namedtuple_")

HIDES = "which hides its operations,"

Frames = Iterable[tuple[FrameType, int]]


class SourceLine(NamedTuple):
    """A line of source."""

    file: str
    number: int

    @property
    def text(self) -> str:
        """Its text, or its place where the source is not at hand."""
        return linecache.getline(self.file, self.number).strip() or self.place

    @property
    def place(self) -> str:
        return f"line {self.number} of {os.path.basename(self.file)}"

    def __str__(self) -> str:
        return self.place if self.text == self.place else f"{self.place} (`{self.text}`)"


def at(line: SourceLine | None) -> str:
    """A line as the end of a sentence."""
    return f" at {line}" if line else ""


def enter(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function. Lines are looked for inside this frame alone."""
    return function(*arguments)


@functools.cache
def _author(module: Any) -> str:
    if not isinstance(module, str):
        return "user"
    if module.startswith(_MACHINERY):
        return "machinery"
    return "library" if module.partition(".")[0] in LIBRARIES else "user"


def author(frame: FrameType) -> str:
    """Whose code a frame runs: the `user`'s, a `library`'s, or this `machinery`."""
    return _author(frame.f_globals.get("__name__"))


def stack() -> list[tuple[FrameType, int]]:
    """The frames inside the present run, innermost first; none if there is no run."""
    frames: list[tuple[FrameType, int]] = []
    for frame, number in traceback.walk_stack(sys._getframe(1)):
        if frame.f_code is enter.__code__:
            return frames
        frames.append((frame, number))
    return []


def current_line() -> SourceLine | None:
    """The user's line that is running."""
    frame: FrameType | None = sys._getframe(1)
    while frame is not None and frame.f_code is not enter.__code__:
        if _author(frame.f_globals.get("__name__")) == "user":
            return SourceLine(frame.f_code.co_filename, frame.f_lineno)
        frame = frame.f_back
    return None


def in_library() -> bool:
    """Whether a library's code, and not the user's, has made the present call."""
    authors = (author(frame) for frame, _ in stack())
    return next((name for name in authors if name != "machinery"), "user") == "library"


def site(frames: Frames) -> tuple[SourceLine | None, str]:
    """Where the user's code stands in these frames, and the library function that it called."""
    called = ""
    for frame, number in frames:
        if author(frame) == "user":
            return SourceLine(frame.f_code.co_filename, number), called
        module = frame.f_globals["__name__"]
        if module.startswith(("numpy", "scipy")) and not module.endswith("mixins"):  # operators
            called = public_name(module, frame.f_code.co_name)
    return None, called


def public_name(module: str, name: str) -> str:
    """A routine as users write it, such as `np.fft.fft`."""
    root, _, rest = module.replace("numpy", "np").partition(".")
    package = rest.partition(".")[0]
    hidden = package.startswith("_") or package in ("", "lib")
    return ".".join((root, name) if hidden else (root, package, name))
