"""Files whose names the user did not spell out: they replace only what tapsmith wrote."""

import hashlib
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from derive.atomic import PathLike, write_files
from derive.emit.names import file_name, identifier_from
from derive.errors import InputError

# How each kind of our files starts, in every release: code, a saved design, a page, a diagram and
# a matrix.
_OURS = re.compile(
    rb"Emitted\W+by\W+tapsmith"
    rb'|\A{\s*"format": "tapsmith design"'
    rb"|<style>\nbody { font: 15px/1.5 system-ui, sans-serif; color: #24303c"
    rb'|\A<svg [^>]* role="img" font-size="14" font-family="DejaVu Sans, Segoe UI'
    rb"|\A# problem .* over .*\n\d+ \d+ R\n"
)
_HEAD = 2048
_CODE = (".h", ".v", ".c", ".py")


def write_derived(
    files: Mapping[Path, str | bytes], *, inputs: Iterable[PathLike] = (), source: str | None = None
) -> list[Path]:
    """Write all the files; or none, if one would replace an input or a file that is not ours.

    The first header or Verilog file is signed with the `source`, for `output_stem`.
    """
    require_free(files := dict(files), inputs)
    for path, text in files.items():
        if source is not None and path.suffix in _CODE[:2] and isinstance(text, str):
            files[path] = f"{text}/* tapsmith source {_digest(source)} */\n"
            break
    write_files(files)
    return list(files)


def require_free(paths: Iterable[Path], inputs: Iterable[PathLike] = ()) -> None:
    """The refusals of `write_derived`, for a command to make before it does long work."""
    read = [path for path in inputs if os.path.isfile(path)]
    for path in filter(os.path.isfile, paths):
        if any(os.path.samefile(path, other) for other in read):
            raise InputError(f"this would write over {path}, an input: give another name or folder")
        if not is_ours(path):
            raise InputError(
                f"this would write over {path}, which tapsmith did not write: remove it, or give "
                "another name or folder"
            )


def output_stem(source: str, folder: Path, endings: Sequence[str], fallback: str) -> str:
    """The stem for files made from `source`: like its name, unless that is taken in `folder`.

    It is taken if code with one of `endings` was signed for another source, or is not ours.
    """
    stem = identifier_from(Path(source).stem, fallback)
    for path in (folder / file_name(stem, ending) for ending in endings):
        if path.suffix in _CODE and path.is_file():
            signed = re.search(r"/\* tapsmith source (\w+) \*/", path.read_text("latin-1"))
            if not is_ours(path) or (signed and signed[1] != _digest(source)):
                return f"{stem}_{_digest(source)}"
    return stem


def is_ours(path: Path) -> bool:
    """Whether tapsmith wrote a file. An empty one counts too: nothing is lost with it."""
    with path.open("rb") as file:
        head = file.read(_HEAD).replace(b"\r\n", b"\n")
    return not head or bool(_OURS.search(head))


def _digest(source: str) -> str:
    return hashlib.sha256(os.fsencode(Path(source).name)).hexdigest()[:8]
