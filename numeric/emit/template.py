"""The one way in which hand-written C is filled in.

A `.c` or `.h` file is valid C as it stands, so that an editor and a compiler can check it. Each
region between the lines `/* BEGIN key */` and `/* END key */` holds a small default, which stands
for generated text. Every name that the file defines starts with `kernel_` or `KERNEL_`.
"""

import re
import textwrap
from pathlib import Path

_INCLUDE = re.compile(r'^#include "(.+)"\n', re.M)
_REGION = re.compile(r"^( *)/\* BEGIN (\w+) \*/\n.*?^ */\* END \2 \*/\n", re.M | re.S)
_PREFIX = re.compile(r"\b(?:kernel|KERNEL)_")


def fill(path: Path, name: str | None = "kernel", /, **regions: str | None) -> str:
    """The file as stand-alone C, with our own headers inlined and every region replaced.

    It is `renamed`, in the generated text too, unless `name` is None. A region that is given as
    None keeps its default.
    """
    text = _inlined(path, set())
    found = {match[2] for match in _REGION.finditer(text)}
    if found != set(regions):
        raise KeyError(f"{path.name} has the regions {sorted(found)}, not {sorted(regions)}")

    def generated(match: re.Match[str]) -> str:
        if (lines := regions[match[2]]) is None:
            return "".join(match[0].splitlines(keepends=True)[1:-1])
        lines = lines.strip("\n")
        return textwrap.indent(lines, match[1]) + "\n" if lines else ""

    text = _REGION.sub(generated, text)
    return text if name is None else renamed(text, name)


def renamed(text: str, name: str) -> str:
    """C in which both prefixes have become `name`.

    The upper-case one keeps the name's own case and gains a mark, so that `a` and `A` can share a
    translation unit.
    """
    prefixes = {"kernel_": f"{name}_", "KERNEL_": f"{name}_K_"}
    return _PREFIX.sub(lambda match: prefixes[match[0]], text)


def _inlined(path: Path, seen: set[Path]) -> str:
    if (path := path.resolve()) in seen:
        return ""
    seen.add(path)
    text = path.read_text(encoding="utf-8")
    return _INCLUDE.sub(lambda match: _inlined(path.parent / match[1], seen), text)
