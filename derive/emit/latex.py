"""A program as LaTeX equations."""

import ast
import re
from collections import Counter

from derive.emit.names import counts_line
from derive.program.graph import Program
from derive.program.operations import ATOM, PRODUCT, SUM
from derive.program.write import assignments

_NAME = re.compile(r"[^\W\d]\w*")
_CAPITALS = "gamma|delta|theta|lambda|xi|pi|sigma|upsilon|phi|psi|omega"
_GREEK = (
    f"{_CAPITALS}|{_CAPITALS.title()}|alpha|beta|epsilon|zeta|eta|iota|kappa|mu|nu|rho|tau|chi|"
    "varepsilon|vartheta|varphi"
)
_ROWS = 12  # a listing gains a column for each this many, while they fit
_LINE = 76  # characters of `.alg` text that fit across a page
_PAGE = 40  # rows


def emit_latex(program: Program) -> str:
    """An `align*` environment, for amsmath."""
    rows = equations(program)
    text = f"\\begin{{align*}}\n{rows}\n\\end{{align*}}"
    if rows.count("\n") >= _PAGE:
        text = f"{{\\allowdisplaybreaks\n{text}\n}}"
    return f"% {program.signature.title}: {counts_line(program)}\n{text}\n"


def equations(program: Program) -> str:
    """The rows of an aligned environment; a long listing runs down up to four columns."""
    lines = assignments(program)
    names = _names({name for line in lines for name in _NAME.findall(" ".join(line))})
    cells = [
        f"{names[name]} &= {_math(text, names)}" if name else f"{_math(text, names)} &\\neq 0"
        for name, text in lines
    ]
    widths = [len(name + text.replace(" * ", " ")) + 5 for name, text in lines]
    for columns in range(min(-(-len(cells) // _ROWS), 4), 0, -1):
        height = -(-len(cells) // columns)
        if sum(max(widths[k : k + height]) for k in range(0, len(cells), height)) <= _LINE:
            break
    return " \\\\\n".join("  " + " & ".join(cells[row::height]) for row in range(height))


def _names(names: set[str]) -> dict[str, str]:
    """Each name's symbol. Two that would look alike, as x1 and x_1, are spelled out."""
    symbols = {name: _symbol(name) for name in names}
    uses = Counter(symbols.values())
    return {n: s if uses[s] == 1 or "_" not in n else _spelled(n) for n, s in symbols.items()}


def _symbol(name: str) -> str:
    if found := re.fullmatch(rf"({_GREEK}|[A-Za-z])(\d*)((?:_[A-Za-z0-9]+)*)", name):
        stem, parts = found[1], [found[2], *found[3].split("_")]
    else:
        stem = name.rstrip("0123456789")
        parts = [name[len(stem) :]]
    marks = [p if p.isdigit() or len(p) == 1 else _letter(p, "mathrm") for p in parts if p]
    return _letter(stem, "mathit") + f"_{{{','.join(marks)}}}" * bool(marks)


def _letter(word: str, font: str) -> str:
    if re.fullmatch(_GREEK, word):
        return f"\\{word}"
    return word if len(word) == 1 and word != "_" else _spelled(word, font)


def _spelled(word: str, font: str = "mathit") -> str:
    return f"\\{font}{{{word.replace('_', chr(92) + '_')}}}"


def _math(text: str, names: dict[str, str]) -> str:
    """An expression that we wrote. Python only parses it, with names that are no keywords."""

    def inside(node: ast.expr, least: int) -> str:
        own, level = typeset(node)
        tall = "\\frac" in own
        return own if level >= least else f"\\left({own}\\right)" if tall else f"({own})"

    def typeset(node: ast.expr) -> tuple[str, int]:
        match node:
            case ast.Name(name):
                return names[name[1:]], ATOM
            case ast.UnaryOp(_, operand):
                return f"-{inside(operand, PRODUCT)}", SUM
            case ast.Call(ast.Name("_sqrt"), [operand]):
                return f"\\sqrt{{{inside(operand, SUM)}}}", ATOM
            case ast.Call(ast.Name("_conj"), [operand]):
                return f"\\overline{{{inside(operand, SUM)}}}", ATOM
            case ast.Call(ast.Name(name), [operand]):
                return f"\\{name[1:]}{inside(operand, ATOM + 1)}", ATOM
            case ast.BinOp(left, ast.Pow(), right):
                return f"{inside(left, ATOM)}^{{{inside(right, SUM)}}}", ATOM
            case ast.BinOp(ast.UnaryOp(_, left), ast.Mult() | ast.Div() as op, right):
                return typeset(ast.UnaryOp(ast.USub(), ast.BinOp(left, op, right)))
            case ast.BinOp(left, ast.Div(), right):
                return f"\\frac{{{inside(left, SUM)}}}{{{inside(right, SUM)}}}", ATOM
            case ast.BinOp(left, ast.Mult(), right):
                first, second = inside(left, PRODUCT), inside(right, ATOM)
                gap = " \\cdot " if re.match(r"\d|\\frac", second) else " \\, "
                return first + gap + second, PRODUCT
            case ast.BinOp(left, op, right):
                mark = "+" if isinstance(op, ast.Add) else "-"
                return f"{inside(left, SUM)} {mark} {inside(right, PRODUCT)}", SUM
        return ast.unparse(node), ATOM

    source = _NAME.sub(lambda name: f"_{name[0]}", text).replace("^", "**")
    return inside(ast.parse(source, mode="eval").body, SUM)
