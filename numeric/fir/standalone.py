"""A plan as files that need nothing of tapsmith, in C and in NumPy; and measuring those files."""

import ctypes
import functools
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from derive.emit.names import identifier, unhidden, unshadowed
from derive.fir.butterflies import butterfly, complex_product
from derive.fir.plan import FftPlan, Plan, Shape, Work
from derive.fir.run import unroll_pairs
from derive.program import stages
from derive.program.graph import Program
from derive.program.write import write
from derive.wording import tally
from numeric.emit import compiler, python
from numeric.emit.run import load_function
from numeric.emit.statements import Precision, assignments, c_type, literal
from numeric.emit.template import fill
from numeric.fir import sources
from numeric.fir.exact import filter_reference
from numeric.fir.single import fft_shape
from numeric.measure import Measurement, differences, measure

MAX_PRODUCTS = 4096

_MEASURED_OUTPUTS = 512
_MOST_REFERENCE_PRODUCTS = 1 << 19


def has_files(plan: Plan | FftPlan) -> bool:
    """Whether a plan is small enough to be written out."""
    if isinstance(plan, FftPlan) or sources.fits(plan):
        return True
    return (sum(plan.census.values()) if plan.leaf == "direct" else plan.work.mults) <= MAX_PRODUCTS


@functools.lru_cache(maxsize=4)
def _structure(plan: Plan) -> tuple[Program, list[Shape]]:
    """A program and the subfilter of each product. F(3,2) is written out, down to single taps."""
    if plan.leaf == "direct":
        return plan.program, plan.subfilters
    program = unroll_pairs(plan)
    return program, [Shape(1)] * program.counts.mults


def description(plan: Plan | FftPlan, dtype: Precision) -> list[str]:
    """What the C says of itself."""
    if isinstance(plan, Plan):
        work = plan.work if plan.leaf == "direct" else _structure(plan)[0].counts
        counts = tally(mult=work.mults, add=work.adds, shift=work.shifts, scaling=work.scalings)
        return [_title(plan), f"For each block of {plan.work.block}: {counts}."]
    works = fft_work(plan, dtype)
    return [
        _title(FftPlan(plan.shape, *_fft_shape(plan, dtype)[:2])),
        *(
            f"For each block of {w.block}, with vectors of {n}: {tally(mult=w.mults, add=w.adds)}."
            for n, w in works.items()
        ),
    ]


def _title(plan: Plan | FftPlan) -> str:
    return f"An FIR filter of {plan.shape.words}, as {plan.name}. Emitted by tapsmith."


def _fft_shape(plan: FftPlan, dtype: Precision) -> tuple[int, int, int]:
    size, hop, lanes = fft_shape(plan.shape.length, plan.size, np.dtype(dtype))
    return size, min(hop, max(plan.block // lanes, 1) * lanes), lanes


def fft_work(plan: FftPlan, dtype: Precision) -> dict[int, Work]:
    """The operations of the C for each number of lanes, from the programs printed in it."""
    size, hop, widest = _fft_shape(plan, dtype)
    points, product, works = size // 2, complex_product().counts, {}
    for lanes in (widest >> k for k in range(3) if widest >> k >= sources.widest_lanes(dtype) // 4):
        runs = [(points, product)]
        for radix in sources.fft_radices(points, lanes, dtype):
            blocks = 2 * points // radix
            runs += [(blocks, butterfly(radix).counts), (blocks * (radix - 1), product)]
        mults = sum(n * (counts.mults + counts.scalings) for n, counts in runs)
        works[lanes] = Work(hop, mults, sum(n * counts.adds for n, counts in runs))
    return works


def c_files(
    plan: Plan | FftPlan, h: np.ndarray | None, name: str, dtype: Precision
) -> tuple[str, str]:
    """The header and the source. Without `h`, the caller supplies the taps."""
    real, length = c_type(dtype), plan.shape.length
    code = _polyphase(plan, dtype) if isinstance(plan, Plan) else _fft(plan, dtype)
    comment, built_in = "/* " + "\n * ".join(description(plan, dtype)) + " */", ""
    if h is not None:
        literal(float(np.abs(h).max()), dtype)  # refuses taps that overflow
        table = f"const double kernel_taps[{length}]"
        code.regions["filter"] += f"\n\n{table} = {{\n{_wrapped(map(literal, h))}\n}};"
        built_in = f"\nextern {table};\n"
    example = "" if h is None else " such as kernel_taps"
    mirrored = " They must keep that symmetry." if plan.shape.symmetry else ""
    declarations = f"""
/* All the memory that the filter uses. It runs fastest when aligned to 64 bytes. */
typedef struct {{
{textwrap.indent(code.fields, "    ")}
}} kernel_state;
{built_in}
/* Start from rest, with {length} taps{example}.{mirrored} */
void kernel_init(kernel_state *s, const double *taps);

/* The next n outputs, for any n; y may be x. Whole blocks of {code.block} waste no work. */
void kernel_process(kernel_state *s, const {real} *x, {real} *y, size_t n);
"""
    header = fill(
        Path(__file__).with_name("saved.h"), name, description="@", declarations=declarations
    )
    source = sources.source(code.file, dtype, name, code.lanes, header="@", **code.regions)
    header = header.replace(f"{name}_K_H", f"{name.upper()}_H")  # the guard that was released
    header = unhidden(header, name)
    # These go in afterwards, since a name in them may itself start with the prefix.
    return header.replace("@", comment), source.replace("@", f'{comment}\n#include "{name}.h"')


@dataclass(frozen=True)
class _Code:
    file: str
    regions: dict[str, str]
    fields: str
    block: int
    lanes: int = 0


def _polyphase(plan: Plan, dtype: Precision) -> _Code:
    program, subfilters = _structure(plan)
    core = sources.polyphase(program, dtype, any(shape.symmetry for shape in subfilters))
    real, longest = c_type(dtype), max(shape.length for shape in subfilters)
    pairs = assignments(
        program,
        ("coefficient",),
        read=lambda _, j: f"k * N + {j} < LENGTH ? taps[k * N + {j}] : 0",
        delay=lambda *_: "",
        constant=lambda c: f"({c.numerator}.0L / {c.denominator}.0L)",
    )
    sums = [f"const long double {variable} = {text};" for variable, text in pairs]
    for r, (_, node) in enumerate(stages.products(program)):
        sums.append(f"s->subfilters[{r}][k] = (real)v{node};")
    shapes = _wrapped(f"{{{n},{sign}}}" for n, sign in subfilters)
    regions = {
        "tap_sums": "\n".join(sums),
        "filter": f"{sources.defines(LENGTH=plan.shape.length, LONGEST=longest)}\n\n"
        "/* Each subfilter's length and symmetry. */\n"
        f"static const int kernel_shapes[M][2] = {{\n{shapes}\n}};",
    }
    fields = (
        f"{real} work[{core.work_size(longest)}];\n"
        f"{real} subfilters[{core.subfilters}][{longest}];\nsize_t waiting;"
    )
    return _Code("saved_polyphase.c", core.regions | regions, fields, plan.work.block)


def _fft(plan: FftPlan, dtype: Precision) -> _Code:
    size, hop, lanes = _fft_shape(plan, dtype)
    sizes = sources.defines(LENGTH=plan.shape.length, SIZE=size, HOP=hop)
    fields = f"{c_type(dtype)} table[{2 * size}], spectrum[{size}], work[{size}], window[{size}];"
    regions = sources.fft_regions(dtype, 1) | {"filter": sizes}
    return _Code("saved_fft.c", regions, fields, hop, lanes)


def run_c_files(
    files: tuple[str, str], name: str, h: np.ndarray, x: np.ndarray
) -> np.ndarray | None:
    """Compile those two files and filter the real `x`; None without a compiler."""
    size = f"size_t state_size(void) {{ return sizeof({name}_state); }}\n"
    library = compiler.load(files[1].replace(f'#include "{name}.h"', files[0]) + size)
    if library is None:
        return None
    library.state_size.restype = ctypes.c_size_t
    state, taps, y = np.empty(library.state_size(), np.uint8), h.astype(float), np.empty_like(x)
    library[f"{name}_init"](state.ctypes, taps.ctypes)
    library[f"{name}_process"](state.ctypes, x.ctypes, y.ctypes, ctypes.c_size_t(len(x)))
    return y


def numpy_file(plan: Plan | FftPlan, h: np.ndarray | None, name: str) -> str:
    """A module with the function `NAME(x, taps)`."""
    length = plan.shape.length
    if isinstance(plan, Plan):
        lines, helpers = description(plan, "float64"), f"\n\n{python.DELAY}\n{_SUBFILTER}"
        body = _numpy_polyphase(plan)
    else:
        lines, helpers = [_title(plan), "The transforms are those of numpy.fft."], ""
        size, hop = plan.size, plan.block
        body = f"""\
    x = np.pad(x.astype(dtype), ({size - hop}, {hop} - count % {hop}))
    windows = np.lib.stride_tricks.sliding_window_view(x, {size})[::{hop}]
    fft = np.fft
    forward, inverse = (fft.fft, fft.ifft) if dtype.kind == "c" else (fft.rfft, fft.irfft)
    y = inverse(forward(windows) * forward(taps.astype(dtype), {size}))
    return y[:, -{hop}:].astype(dtype).ravel()[:count]"""
    table = "" if h is None else f"\nTAPS = np.array([\n{_wrapped(map(repr, h.tolist()))}\n])\n"
    module = f'''"""{chr(10).join(lines)}
"""

import numpy as np
{table}{helpers}

def {name}(x, taps{"" if h is None else "=TAPS"}):
    """Filter the 1-D signal `x` from rest, in its precision."""
    x, taps = np.asarray(x), np.asarray(taps)
    if x.ndim != 1 or taps.shape != ({length},):
        raise ValueError("x must be 1-D, and there must be {length} taps")
    dtype, count = np.result_type(x, 1j if np.iscomplexobj(taps) else 1.0), x.size
{body}
'''
    return unshadowed(module, name)


_SUBFILTER = '''
def _subfilter(v, taps, symmetry):
    """The direct form, folded if the taps are symmetric."""
    if not symmetry:
        return np.convolve(v, taps)[: v.size]
    half, last = taps.size // 2, taps.size - 1
    fold = np.add if symmetry > 0 else np.subtract
    y = taps[half] * _delay(v, half) if symmetry > 0 and last % 2 == 0 else None
    for j in np.arange(half):
        term = taps[j] * fold(_delay(v, j), _delay(v, last - j))
        y = term if y is None else y + term
    return 0 * v if y is None else y
'''


def _numpy_polyphase(plan: Plan) -> str:
    program, subfilters = _structure(plan)
    (size, phases, _), factors = program.signature.shape, stages.products(program)

    def product(r: int) -> str:
        signal, taps = factors[r]
        n, sign = subfilters[r]
        return f"_subfilter(v{signal}, v{taps}[:{n}], {sign})"

    outputs = ", ".join(f"v{node}" for node in program.outputs)
    return f"""\
    x = np.pad(x.astype(dtype), (0, {size} - count % {size})).reshape(-1, {size}).T
    h = np.pad(taps.astype(dtype), (0, {-plan.shape.length % phases})).reshape(-1, {phases}).T
{python.body(program, "coefficient", "input", "output", product=product)}
    return np.stack([{outputs}], axis=1).ravel()[:count]"""


def _wrapped(items: Iterable[str]) -> str:
    return textwrap.fill(
        ", ".join(items),
        96,
        initial_indent="    ",
        subsequent_indent="    ",
        break_on_hyphens=False,
    )


@dataclass(frozen=True)
class Trial:
    """The emitted `texts` by file ending, and how the kernels did against mpmath.

    `errors` are those at `times`, relative to the largest output.
    """

    name: str
    dtype: Precision
    texts: dict[str, str]
    measurements: dict[str, Measurement]
    times: np.ndarray
    errors: dict[str, np.ndarray]


def trial(plan: Plan | FftPlan, given: np.ndarray | None, name: str, dtype: Precision) -> Trial:
    """Emit the kernels and run them on seeded noise."""
    name = identifier(name)
    # The C kernel is real: complex taps are given to it a part at a time.
    built_in = None if given is None or given.dtype.kind == "c" else given.astype(float)
    files = c_files(plan, built_in, name, dtype)
    module = numpy_file(plan, given, name)
    rng = np.random.default_rng(0)
    h = rng.uniform(-1, 1, plan.shape.length) if given is None else given
    count = max(min(_MEASURED_OUTPUTS, _MOST_REFERENCE_PRODUCTS // len(h)), 2)
    x = rng.uniform(-1, 1, len(h) + count).astype(dtype)
    times = np.arange(len(h), len(x))

    outputs = {}
    with np.errstate(all="ignore"):
        parts = [h.real, h.imag] if h.dtype.kind == "c" else [h]
        runs = [run_c_files(files, name, part, x) for part in parts]
        if runs[0] is not None:
            outputs["C"] = runs[0] if len(runs) == 1 else runs[0] + 1j * np.asarray(runs[1])
        outputs["NumPy"] = load_function(module, name)(x, h)
        outputs = {kernel: y[times] for kernel, y in outputs.items()}
        outputs["numpy.convolve"] = np.convolve(x[1:], h.astype(outputs["NumPy"].dtype), "valid")
    reference = filter_reference(h, x, times)
    largest = float(max(map(abs, reference))) or 1
    if isinstance(plan, Plan):
        program, notes = plan.program, [*description(plan, dtype)]
        by = "" if plan.leaf == "direct" else ", which runs (a7) on each pair of its taps"
        notes.append(f"Each product stands for a subfilter{by}.")
    else:
        program, notes = butterfly(sources.RADIX), [_title(plan), "This is its butterfly."]
    texts = {
        ".alg": write(program, comment="\n".join(notes)),
        ".c": files[1],
        ".h": files[0],
        ".py": module,
    }
    return Trial(
        name,
        dtype,
        texts,
        {kernel: measure(y, reference) for kernel, y in outputs.items()},
        times,
        {kernel: np.abs(differences(y, reference)) / largest for kernel, y in outputs.items()},
    )
