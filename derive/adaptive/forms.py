"""Block forms: which fast filter, which recursion for S, and which form costs least."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from derive import catalog, checks
from derive.adaptive.fourier import fourier_sides
from derive.adaptive.maps import Sides, nested_sides
from derive.adaptive.state import REFRESHED, SLIDING, STORED
from derive.adaptive.toeplitz import size, toeplitz_form
from derive.errors import InputError, LimitError
from derive.program.graph import Program
from derive.results import Result

MAX_TAPS = 1 << 20
MAX_BLOCK = 4096
MAX_FFT_PHASES = 512
MAX_PRODUCTS = 8192
NEVER = 1 << 62

Method = Literal["fir", "fft"]
Recursion = Literal["refreshed", "sliding", "stored"]
RECURSIONS = {"refreshed": REFRESHED, "sliding": SLIDING, "stored": STORED}
_PAPER_MODULES = {2: "a3", 3: "a6"}


@dataclass(frozen=True, repr=False)
class BlockForm(Result):
    """How an adaptive filter computes a block. `block_form` makes one.

    Attributes
    ----------
    block : int
        The samples in a block.
    method : {"fir", "fft"}
        The kind of fast filter.
    modules : tuple of str
        The nested FIR algorithms, the outermost first.
    complex_mults : int
        The real multiplications in a complex one.
    recursion : str
        How S, the inner products of the regressors, follows the input.
    diagonals : int
        The subdiagonals of S that are kept.
    freeze : int or None
        The sample from which S is held.

    Examples
    --------
    >>> from tapsmith.explore import adaptive
    >>> form = adaptive.block_form(12)
    >>> form.modules, form.exact
    (('a3', 'a3', 'a6'), True)
    """

    block: int
    method: Method
    modules: tuple[str, ...]
    complex_mults: int
    recursion: Recursion
    diagonals: int
    freeze: int | None
    _programs: tuple[Program, ...] = field(default=())

    @property
    def exact(self) -> bool:
        """Whether the form equals the sample-by-sample algorithm."""
        return self.diagonals == self.block - 1 and (self.freeze is None or self.block == 1)

    def _sides(self, parts: int) -> Sides:
        if self.method == "fft":
            return fourier_sides(self.block, parts, self.complex_mults)
        return nested_sides(self._programs, parts, self.complex_mults)


def block_form(
    block: int,
    *,
    method: Method = "fir",
    modules: Sequence[str | Program] | None = None,
    complex_mults: Literal[3, 4] = 4,
    recursion: Recursion = "refreshed",
    diagonals: int | None = None,
    freeze: int | None = None,
) -> BlockForm:
    """A block form, to give as `block=` to a filter, a proof, a count or the C emitter.

    The weights are held over a block, so that a fast algorithm can filter and update. The matrix S
    of the regressors' inner products then corrects the outputs to those of the plain algorithm.

    Parameters
    ----------
    block : int
        The samples in a block.
    method : {"fir", "fft"}
        Nested short FIR algorithms, or FFTs of length `2 * block` for a power of two.
    modules : sequence of str or Program, optional
        Catalogue names or proved programs, the outermost first; a direct form is transposed. Their
        sizes must divide `block`, and the factor left is computed directly. The default takes "a3"
        for each factor 2 and "a6" for each factor 3.
    complex_mults : {4, 3}
        The real multiplications in a complex one; 3 gives CMA2 and FCMA2.
    recursion : {"refreshed", "sliding", "stored"}
        How S follows the input. "sliding" adds and removes one product a lag, and "refreshed" also
        bounds the drift. "stored", the papers', takes the fewest operations but `taps * block`
        numbers of memory, and `block` must divide `taps`.
    diagonals : int, optional
        Keep so many subdiagonals of S, and give up exactness: 0 is block LMS, a few is FALMS.
    freeze : int, optional
        Hold S from the first block that starts at or after this sample, and give up exactness.

    Returns
    -------
    BlockForm
        The form.

    Raises
    ------
    InputError
        If a module is refuted or is no block filter, or the sizes do not fit.

    References
    ----------
    J. Benesty and P. Duhamel, "A fast exact least mean square adaptive algorithm", IEEE
    Transactions on Signal Processing 40(12), 1992.

    J. Benesty and P. Duhamel, "Fast constant modulus adaptive algorithm", IEE Proceedings F
    138(4), 1991.

    Examples
    --------
    >>> import tapsmith as ts
    >>> from tapsmith.explore import adaptive
    >>> form = adaptive.block_form(6, modules=["a1", "a5"])
    >>> x, d = [1, 2, 0, -1, 3, 1, 2], [1, 0, 2, 1, -1, 0, 1]
    >>> fast, plain = (ts.lms(x, d, taps=6, mu=0.125, block=b, exact=True) for b in (form, 1))
    >>> list(fast.weights) == list(plain.weights)
    True
    """
    checks.choice("method", method, ("fir", "fft"))
    block = checks.integer("block", block, most=MAX_FFT_PHASES if method == "fft" else MAX_BLOCK)
    checks.choice("complex_mults", complex_mults, (3, 4))
    checks.choice("recursion", recursion, RECURSIONS)
    kept = block - 1 if diagonals is None else checks.integer("diagonals", diagonals, least=0)
    if kept >= block:
        raise InputError(f"diagonals={kept}: a block of {block} has at most {block - 1}")
    if freeze is not None:
        freeze = checks.integer("freeze", freeze, least=0, most=NEVER)
    if method == "fft":
        if modules is not None:
            raise InputError("method='fft' takes no modules: leave one of the two out")
        if block.bit_count() != 1:
            raise InputError(f"block={block}: method='fft' needs a power of two")
        modules = ()
    elif modules is None:
        modules = paper_modules(block)
    elif not isinstance(modules, list | tuple):
        modules = [modules]  # type: ignore[list-item]
    programs = tuple(map(_module, modules))
    _check_nesting(block, programs)
    names = tuple(m if isinstance(m, str) else m.problem for m in modules)
    return BlockForm(block, method, names, complex_mults, recursion, kept, freeze, programs)


def check_taps(form: BlockForm, taps: int) -> None:
    """Refuse a filter length that the form cannot take."""
    if form.recursion == "stored" and taps % form.block:
        raise InputError(
            f"taps={taps}: recursion='stored' needs a multiple of the block, {form.block}; "
            "recursion='sliding' takes any length"
        )


def paper_modules(block: int) -> list[str]:
    """The papers' module for each factor 2 and 3 of `block`."""
    names = []
    for factor, name in _PAPER_MODULES.items():
        while block % factor == 0:
            names.append(name)
            block //= factor
    return names


def as_form(block: int | BlockForm, recursion: Recursion = "refreshed") -> BlockForm | None:
    """`block` as a form; a number means the papers' modules, and 1 the plain algorithm (None)."""
    if isinstance(block, BlockForm):
        return block
    return None if checks.integer("block", block) == 1 else block_form(block, recursion=recursion)


@functools.cache
def catalogue_modules() -> dict[str, Program]:
    """The Toeplitz form of each short filter in the catalogue; the long ones are their nestings."""
    square = {
        name
        for kind in ("fir", "polymul", "winograd")
        for name, sizes in catalog.sizes_of(kind).items()
        if min(sizes) == max(sizes) <= 8
    }
    return {name: _module(name) for name in catalog.names() if name in square}


def _module(module: str | Program) -> Program:
    if not isinstance(module, str | Program):
        raise InputError(f"modules holds {checks.brief(module)}: give programs or catalogue names")
    return toeplitz_form(catalog.load(module) if isinstance(module, str) else module)


def _check_nesting(block: int, programs: Sequence[Program]) -> None:
    phases = math.prod(map(size, programs))
    if block % phases:
        raise InputError(f"block={block}: give a multiple of {phases}, the modules' own block")
    products = math.prod(program.counts.mults for program in programs)
    if products > MAX_PRODUCTS or len(programs) > MAX_BLOCK.bit_length():
        raise LimitError(
            f"block={block} with these modules makes {products} subfilters, past the limit of "
            f"{MAX_PRODUCTS}: give fewer modules, or method='fft'"
        )
