"""Writing a value that is used once into its user. The operations and their order stay."""

import re
from collections import Counter
from collections.abc import Container, Sequence

from numeric.emit.printers import Assignment

_NAME = re.compile(r"(?<![\w.>])[A-Za-z_]\w*")
_WIDTH = 64


def folded(
    lines: Sequence[Assignment], kept: Container[str], *, into_stores: bool
) -> list[Assignment]:
    """The lines without the variables that one short expression uses, other than those `kept`."""
    uses = Counter(name for line in lines for name in _NAME.findall(line.text))
    found: dict[object, Assignment] = {}
    for k, (variable, text) in enumerate(lines):
        for use in reversed(list(_NAME.finditer(text)) if variable or into_stores else []):
            name, before, after = use[0], text[: use.start()], text[use.end() :]
            if uses[name] == 1 and name in found and name not in kept:
                inner = _wrapped(found[name].text, before.rstrip(), after.lstrip())
                if len(before + inner + after) <= _WIDTH:
                    text = before + inner + after
                    del found[name]
        found[variable or k] = Assignment(variable, text)
    return list(found.values())


def _wrapped(inner: str, before: str, after: str) -> str:
    """`inner`, in parentheses unless C would read it as a whole between these texts."""
    outline = inner
    while (shorter := re.sub(r"\([^()]*\)|\[[^][]*\]", "", outline)) != outline:
        outline = shorter
    marks = set(re.findall(r"(?<= )\S+(?= )|^[-~*]", outline)) & set("+-*/&^~")
    opens, closes = before[-1:] in ("", "(", ",", "="), after[:1] in ("", ")", ",", ";")
    if (" " not in outline and not marks) or (opens and closes):
        return inner
    in_sum = (opens or before[-2:] in (" +", " -")) and (closes or after[:2] in ("+ ", "- "))
    plain = bool(marks) and not outline.startswith("-") and ">" not in outline.replace("->", "")
    return inner if plain and in_sum and marks <= set("*/" + "+-" * opens) else f"({inner})"
