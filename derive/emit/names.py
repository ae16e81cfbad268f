"""Names in emitted code and of its files: any text gives one that works and harms nothing."""

import ast
import builtins
import keyword
import re
import unicodedata

from derive import checks
from derive.errors import InputError
from derive.program.graph import Program
from derive.wording import counted, tally

_C_WORDS = (
    "auto|bool|case|char|const|default|do|double|enum|extern|float|goto|inline|int|long|main|"
    "register|restrict|short|signed|sizeof|static|struct|switch|typedef|union|unsigned|void|"
    "volatile|module|input|output|wire|reg|np"
)
# The other keywords of C and C++, and the names that their headers and our own code define.
_RESERVED = (
    rf"{_C_WORDS.partition('|module')[0]}|alignas|alignof|and|and_eq|asm|bitand|bitor|break|catch|"
    r"class|compl|concept|const\w+|continue|co_\w+|decltype|delete|else|explicit|export|false|for|"
    r"friend|if|mutable|namespace|new|noexcept|not|not_eq|nullptr|operator|or|or_eq|private|"
    r"protected|public|requires|return|static_assert|template|this|thread_local|throw|true|try|"
    r"typeid|typename|typeof|using|virtual|while|xor|xor_eq|\w+_cast|sqrtf?|fabsf?|memcpy|linux|unix|i386|"
    r"errno|signgam|math_errhandling|NULL|S?NAN\w*|INFINITY|MAXFLOAT|HUGE\w*|(M|FP|MATH)_[A-Z0-9]\w*|"
    r"[A-Z0-9_]+_(MAX|MIN|WIDTH)|\w+\w_t|(kernel|KERNEL|TAPSMITH)_\w*|\d\w*"
)
# Python and NumPy load these for themselves, so a module of such a name cannot be imported.
_LOADED = (
    "abc|ast|atexit|builtins|codecs|collections|contextlib|contextvars|copyreg|ctypes|datetime|dis|"
    "encodings|enum|errno|faulthandler|functools|gc|genericpath|importlib|inspect|io|itertools|"
    "keyword|linecache|marshal|math|ntpath|numbers|numpy|opcode|operator|os|pickle|platform|posix|"
    "posixpath|pwd|re|reprlib|runpy|site|stat|struct|sys|textwrap|time|token|tokenize|types|typing|"
    "warnings|weakref|zipimport"
)
# The headers that emitted C includes, itself or through the C library's.
_INCLUDED = ("features", "math", "stddef", "stdint", "string", "strings")


def identifier(name: str) -> str:
    """`name`, if C, Python and Verilog all take it as the stem of their names."""
    plain = isinstance(name, str) and re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,62}", name)
    if not plain or keyword.iskeyword(name) or re.fullmatch(_C_WORDS, name):
        raise InputError(
            f"name={checks.brief(name)}: give a letter, then up to 62 letters, digits or _, "
            "and no keyword"
        )
    return name


def variable(name: str) -> str:
    """The user's name for a value, changed only if C or C++ would not take it."""
    spelled = (c if c.isascii() else unicodedata.name(c, "u").split()[-1].lower() for c in name)
    name = re.sub(r"\W+", "_", "".join(spelled)).lstrip("_") or "v"
    return f"v_{name}" if re.fullmatch(_RESERVED, name) else name


def identifier_from(text: str, fallback: str) -> str:
    """An identifier that resembles `text`, a file's stem for instance."""
    stem = re.sub(r"[^A-Za-z0-9]+", "_", text).strip("_")[:40]
    try:
        return identifier(stem)
    except InputError:
        return f"{fallback}_{stem}".rstrip("_")


def file_name(stem: str, ending: str) -> str:
    """The name of an emitted file. A module that could not be imported gets `_kernel`."""
    return f"{stem}{'_kernel' if ending == '.py' and re.fullmatch(_LOADED, stem) else ''}{ending}"


def unhidden(header: str, name: str) -> str:
    """The text of NAME.h, which passes on the system's header if it would hide one."""
    if name not in _INCLUDED:
        return header
    passed_on = f"#ifdef __GNUC__\n#pragma GCC system_header\n#include_next <{name}.h>\n#endif\n"
    return header.replace("#ifndef", f"{passed_on}#ifndef", 1)


def unshadowed(module: str, name: str) -> str:
    """Python source whose function `name` hides no builtin or constant that the source uses."""
    is_builtin = hasattr(builtins, name)
    if not (is_builtin or re.search(rf"(?m)^{name} =", module)):
        return module
    lines = module.encode().split(b"\n")
    uses = [n for n in ast.walk(ast.parse(module)) if isinstance(n, ast.Name) and n.id == name]
    for row, column in sorted(((n.lineno - 1, n.col_offset) for n in uses), reverse=True):
        lines[row] = lines[row][:column] + b"_" + lines[row][column:]
    alias = f"from builtins import {name} as _{name}\n\n" if is_builtin and uses else ""
    return b"\n".join(lines).decode().replace("\nimport numpy", f"\n{alias}import numpy", 1)


def counts_line(program: Program) -> str:
    """The counts of a program as emitted code states them."""
    c = program.counts
    divs = {name: n for name, n in (("div", c.divs), ("sqrt", c.sqrts)) if n}
    run = tally(
        mult=c.mults, add=c.adds, **divs, shift=c.shifts, scaling=c.scalings, delay=c.delays
    )
    return f"{run}; {counted(c.precomputed, 'precomputed operation')}"
