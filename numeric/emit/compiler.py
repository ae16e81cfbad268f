"""Building emitted C with the system compiler, into a per-user cache."""

import ctypes
import functools
import hashlib
import os
import platform
import re
import shlex
import shutil
import subprocess
import tempfile
import threading
from contextlib import suppress
from pathlib import Path

import platformdirs

from derive.atomic import write_file
from derive.errors import TapsmithError, warn

# These follow the user's own flags: fast-math would drop the tests for NaN.
_FLAGS = (
    *("-std=c99", "-O2", "-fno-fast-math", "-ffp-contract=fast", "-fPIC", "-shared", "-w"),
    # Tuned for Zen, GCC leaves a lone sum unfused, so an output's bits would depend on its place.
    "--param=avoid-fma-max-bits=0",
)
_ONLY_C = "#ifdef __cplusplus\n#error this is a C++ compiler, and the kernels are C\n#endif\n"
_DIGEST = hashlib.sha256().digest_size

_loaded: dict[str, ctypes.CDLL] = {}
# By the value of `CC`: whether it has built anything, or failed when first tried.
_works: dict[str, bool] = {}
_failed: set[str] = set()
_lock = threading.Lock()


def cache_folder() -> Path:
    """Where kernels and timings are kept: `TAPSMITH_CACHE`, or the user's cache folder."""
    return Path(os.environ.get("TAPSMITH_CACHE") or platformdirs.user_cache_dir("tapsmith"))


@functools.cache
def cpu() -> str:
    """A name for this processor that changes when its instruction set does."""
    facts = [platform.machine()]
    try:
        with open("/proc/cpuinfo") as info:
            first = info.read(8192).partition("\n\n")[0]
        wanted = ("model name", "flags", "Features", "CPU part")
        facts += [line for line in first.splitlines() if line.startswith(wanted)]
    except OSError:
        facts.append(platform.processor())
    return "\n".join(facts)


def find_compiler() -> list[str] | None:
    """The command of the C compiler: `CC` if it is set, or the first of cc, gcc and clang."""
    try:
        chosen = shlex.split(os.environ.get("CC", ""))
    except ValueError:
        return None
    for command in [chosen] if chosen else [["cc"], ["gcc"], ["clang"]]:
        if shutil.which(command[0]):
            return command
    return None


def load_cached(source: str) -> ctypes.CDLL | None:
    """The library for `source`, if it can be had without compiling."""
    key = _key(source)
    if key not in _loaded:
        path = cache_folder() / f"{key}.so"
        with suppress(OSError):
            data = path.read_bytes()
            # Loading a damaged library can crash the process, so each ends with its own hash.
            if hashlib.sha256(data[:-_DIGEST]).digest() == data[-_DIGEST:]:
                _loaded[key] = _open(path)
    return _loaded.get(key)


def load(source: str) -> ctypes.CDLL | None:
    """The library for `source`, compiled if need be. None, and one warning, without a compiler."""
    if library := load_cached(source):
        return library
    chosen, key = os.environ.get("CC", ""), _key(source)
    with _lock:
        if key in _loaded or key in _failed or _works.get(chosen) is False:
            return _loaded.get(key)
        try:
            problem = _build(source, key)
        except OSError as error:
            problem = f"the temporary folder cannot hold the kernel ({error.strerror})"
        _works.setdefault(chosen, problem is None)
        if problem is None:
            return _loaded[key]
        _failed.add(key)
    full = "temporary folder" in problem or "space" in problem
    mend = "free some space, or set TMPDIR" if full else "install gcc or clang, or set CC"
    warn(f"{problem}, so the slower NumPy kernel runs; {mend}")
    return None


def _build(source: str, key: str) -> str | None:
    """Compile, store and load `source`; the answer is what went wrong, if anything did."""
    if (command := find_compiler()) is None:
        chosen = os.environ.get("CC", "").strip()
        return f"CC={chosen} is not a command" if chosen else "no C compiler was found"
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        built = Path(folder, f"{key}.so")
        if problem := _compile(command, source, built):
            return problem
        data = built.read_bytes()
        with suppress(OSError, TapsmithError):  # a read-only home costs only time
            write_file(cache_folder() / built.name, data + hashlib.sha256(data).digest())
        try:
            _loaded[key] = load_cached(source) or _open(built)
        except OSError as error:
            return f"the compiled kernel does not load ({error})"
    return None


def _compile(command: list[str], source: str, target: Path) -> str | None:
    path = target.with_suffix(".c")
    path.write_text(_ONLY_C + source, encoding="utf-8")
    native = "-march=native" if "86" in platform.machine() else "-mcpu=native"
    for tuning in [native], []:
        arguments = [*command, *_FLAGS, *tuning, str(path), "-o", str(target), "-lm"]
        try:
            done = subprocess.run(
                arguments, capture_output=True, text=True, errors="replace", input=""
            )
        except OSError as error:
            return f"{command[0]} does not run ({error.strerror})"
        if done.returncode == 0 and target.exists():
            return None
        if "native" not in done.stderr:
            break
    errors = re.findall(r"error:? (?:#error )?(.+)", done.stderr)
    return f"{command[0]} failed ({errors[0] if errors else f'exit {done.returncode}'})"


def _open(path: Path) -> ctypes.CDLL:
    """Load a library. One linked with fast-math sets the processor to flush subnormals: undo it."""
    process = ctypes.CDLL(None) if os.name == "posix" else None
    if process is None or not hasattr(process, "fegetenv"):
        return ctypes.CDLL(str(path.resolve()))
    mode = (ctypes.c_uint64 * 128)()
    process.fegetenv(mode)
    try:
        return ctypes.CDLL(str(path.resolve()))
    finally:
        process.fesetenv(mode)


def _key(source: str) -> str:
    return _digest(source, os.environ.get("CC", ""))


@functools.lru_cache(maxsize=64)
def _digest(source: str, chosen: str) -> str:
    facts = (source, *_FLAGS, chosen, cpu())
    return hashlib.sha256("\0".join(facts).encode()).hexdigest()[:32]
