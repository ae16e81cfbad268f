"""The self-test that emitted C carries."""

import textwrap
from collections.abc import Sequence

import numpy as np

from numeric.emit.reference import Cases, flat
from numeric.emit.words import Word

MAIN = """
#ifdef TAPSMITH_MAIN
int main(void) { return kernel_self_test() != 0; }
#endif
"""


def self_test(cases: Cases, word: Word, call: str, before: Sequence[str] = ()) -> str:
    """`int kernel_self_test(void)`, and a `main` for it under `-DTAPSMITH_MAIN`.

    `call` is a statement, run for each case `k`, that reads the flat arrays `in0`, `in1`, ... and
    fills `out0`, `out1`, .... It may add to `wrong`. The statements `before` run once.
    """
    scalar, rounded = word.scalar, word.dtype.kind == "f"
    tables, steps = [], []
    for j, array in enumerate(cases.inputs):
        tables.append(_table(word, f"given{j}", flat(array)))
        steps.append(f"const {scalar} *in{j} = given{j}[k];")
    checks = []
    for j, (array, allowed) in enumerate(zip(cases.outputs, cases.tolerances, strict=True)):
        rows = flat(array)
        tables.append(_table(word, f"right{j}", rows))
        steps.append(f"{scalar} out{j}[{rows.shape[1]}] = {{0}};")
        error = f"out{j}[i] - right{j}[k][i]"
        most = word.literal(float(f"{1.1 * allowed.max():.1e}")) if rounded else ""
        test = f"!({error} <= {most} && {error} >= -{most})"
        test = test if rounded else f"out{j}[i] != right{j}[k][i]"
        checks += [f"for (int i = 0; i < {rows.shape[1]}; i++)", f"    wrong += {test};"]
    loop = textwrap.indent("\n".join([*steps, call, *checks]), "    ")
    lines = [*tables, "int wrong = 0;", *before]
    lines += [f"for (int k = 0; k < {len(cases.inputs[0])}; k++) {{", loop, "}", "return wrong;"]
    body = textwrap.indent("\n".join(lines), "    ")
    source = "come from mpmath" if rounded else "are exact"
    return f"""/* How many outputs miss their reference values, which {source}. */
int kernel_self_test(void)
{{
{body}
}}
{MAIN}"""


def _table(word: Word, name: str, rows: np.ndarray) -> str:
    texts = (", ".join(map(word.spell, row)) for row in rows.astype(word.dtype).tolist())
    lines = (
        textwrap.fill(
            f"{{{text}}},",
            94,
            initial_indent="    ",
            subsequent_indent="     ",
            break_on_hyphens=False,
        )
        for text in texts
    )
    size = f"[{len(rows)}][{rows.shape[1]}]"
    return "\n".join([f"static const {word.scalar} {name}{size} = {{", *lines, "};"])
