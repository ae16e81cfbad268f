"""The addition minimiser: circuits for sets of linear forms, annealed with their scheme."""

import functools
import math
from collections.abc import Collection, Iterable, Iterator
from random import Random
from typing import NamedTuple

import numpy as np

from derive.errors import LimitError
from derive.program.graph import Program
from derive.program.transpose import transpose
from derive.search import clock, moves
from derive.search.goal import Goal
from derive.search.linear import Lattice, LinearMap
from derive.search.scheme import (
    INPUTS,
    LARGEST,
    OUTPUTS,
    TAPS,
    Multiple,
    Recipe,
    Scheme,
    Way,
    assemble,
    extras,
    pack,
    read,
    unpack,
)
from numeric.search import knobs, walk


class CostModel(NamedTuple):
    """What a circuit in `size` inputs may do, and at what price.

    An addition may scale its operands by `constants`, which start with 1, for nothing. If
    scalings are `counted`, each is an operation, and `prices` are those of an addition and of a
    scaling, of which there should be at most `budget`. A form then has a coefficient for each
    input times 1, followed by as many for each of the `irrationals`.
    """

    size: int
    constants: tuple[int, ...] = (1,)
    modulus: int = 0
    counted: int = 0
    prices: tuple[int, int] = (1, 1)
    budget: int = walk.NODES
    irrationals: tuple[float, ...] = ()

    @property
    def stride(self) -> int:
        """The coefficients of a form for each block of delay."""
        return self.size * (1 + len(self.irrationals))


class Circuit(NamedTuple):
    """The forms that a side must compute, and all that it computes: one operation a row.

    Coefficients are in units of 1/`unit`.
    """

    targets: frozenset[int]
    rows: np.ndarray
    model: CostModel
    unit: int = 1
    cost: int = 0

    @classmethod
    def of(
        cls, targets: Iterable[int], hints: Iterable[int], model: CostModel, unit: int = 1
    ) -> "Circuit":
        """A circuit for `Minimiser.improve` to complete, which may use the forms `hints`."""
        return cls(frozenset(targets), _rows(set(hints) - {0}), model, unit)


class Minimiser:
    """Holds the workspace of one thread's walks."""

    def __init__(self, random: Random) -> None:
        self._work = np.zeros(1, walk.WORKSPACE)[0]
        self._work["random"] = random.randrange(1, (1 << 31) - 1)
        self._shape: tuple[CostModel, int, int] | None = None

    def improve(self, circuit: Circuit, steps: int) -> Circuit | None:
        """The best circuit on a walk from this one, whose rows need not reach its targets yet.

        None if the forms are too many or too large.
        """
        work, model, targets = self._work, circuit.model, _target_rows(circuit.targets)
        given = len(targets) + len(circuit.rows)
        depth = -(-max(targets.shape[1], circuit.rows.shape[1]) // model.stride)
        width = depth * model.stride
        if given > walk.NODES or width > walk.WIDTH or depth * len(model.constants) > walk.SLOTS:
            return None
        kept = work["kept"]
        kept[:given, :width] = 0
        kept[: len(targets), : targets.shape[1]] = targets
        kept[len(targets) : given, : circuit.rows.shape[1]] = circuit.rows
        work["targets"], work["given"] = len(targets), given
        self._configure(model, depth, circuit.unit)
        count = walk.walk(work, steps)
        if count == walk.FAILED:
            return None
        while depth > 1 and not kept[:count, width - model.stride : width].any():
            depth, width = depth - 1, width - model.stride
        return circuit._replace(rows=kept[:count, :width].copy(), cost=int(work["score"]))

    def recipe(self, circuit: Circuit) -> Recipe:
        """Every way in which one of the circuit's forms follows from one or two others."""
        self.improve(circuit, 0)
        work = self._work
        packed = [pack(row) for row in work["form"][: work["top"], : work["width"]].tolist()]
        constants, delays = work["constant"].tolist(), work["delay"].tolist()

        def scaled(entry: int, sign: int) -> Multiple:
            form, slot = packed[entry >> walk.SHIFT], entry & walk.SLOTS
            return Multiple(
                constants[slot] * (sign if form > 0 else -sign), delays[slot], abs(form)
            )

        rules = [
            Way(scaled(result, 1), scaled(left, s), scaled(right, t) if t else None)
            for result, left, right, s, t in work["rule"][: work["rules"]].tolist()
        ]
        return Recipe(rules, circuit.unit)

    def _configure(self, model: CostModel, depth: int, unit: int) -> None:
        if self._shape == (model, depth, unit):
            return
        self._shape, work, stride = (model, depth, unit), self._work, model.stride
        pairs = [(constant, delay) for delay in range(depth) for constant in model.constants]
        work["inputs"], work["width"] = stride, stride * depth
        work["multipliers"], work["scaled"] = len(pairs), len(model.constants) > 1
        work["constant"][: len(pairs)], work["delay"][: len(pairs)] = zip(*pairs, strict=True)
        work["unit"][:stride] = [unit] * model.size + [0] * (stride - model.size)
        work["counted"], work["budget"] = model.counted, model.budget
        work["add_price"], work["scaling_price"] = model.prices
        # Small numbers never wrap around a large modulus, so the walk may forget it.
        work["modulus"], reach = model.modulus * (model.modulus < LARGEST), stride * (2 * depth - 1)
        if work["modulus"]:
            work["lane"], work["ones"], work["weight"][:reach] = _residue_hashes(
                model.modulus, reach
            )
        else:
            work["factor"][: len(pairs)] = _hashes(model.constants, depth)
            work["weight"][: stride * depth] = _hashes(tuple(_KEYS[:stride]), depth)
        if model.counted:
            work["probe"][:reach] = _probes(model.size, model.irrationals, 2 * depth - 1) / unit


_DELAY_KEY, *_KEYS = (Random(index).getrandbits(64) | 1 for index in range(walk.WIDTH + 1))


@functools.cache
def _hashes(keys: tuple[int, ...], depth: int) -> np.ndarray:
    """A delay multiplies a hash by a fixed number, so delayed forms need no hashing."""
    return np.array([key * _DELAY_KEY**k % (1 << 64) for k in range(depth) for key in keys], "u8")


@functools.cache
def _residue_hashes(modulus: int, count: int) -> tuple[int, int, list[int]]:
    """The bits of a residue in a hash, the hash that is all ones, and one for each coefficient."""
    lane, random = modulus.bit_length() + 1 if modulus > 2 else 1, Random(0)
    places = [1 << lane * k for k in range(60 // lane)]
    mixed = [sum(place * random.randrange(modulus) for place in places) for _ in range(count)]
    return lane, sum(places), (places + mixed)[:count]


@functools.lru_cache(64)
def _probes(size: int, irrationals: tuple[float, ...], depth: int) -> np.ndarray:
    """Two random functionals that are linear over the reals: their value at each coefficient."""
    random = Random(0)
    draws = np.array([random.random() - 0.5 for _ in range(2 * size * depth)])
    factors = np.array([1.0, *irrationals])[:, np.newaxis]
    return (draws.reshape(depth, 1, 2 * size) * factors).reshape(-1, 2)


def _rows(packed: Collection[int]) -> np.ndarray:
    digits = [unpack(form) for form in sorted(packed)]
    rows = np.zeros((len(digits), max(map(len, digits), default=1)), np.int64)
    for row, form in zip(rows, digits, strict=True):
        row[: len(form)] = form
    return rows


_target_rows = functools.lru_cache(256)(_rows)


class Runner(NamedTuple):
    """A scheme, with a circuit for each side that counts; the output side's is transposed."""

    scheme: Scheme
    circuits: dict[int, Circuit]

    @property
    def cost(self) -> int:
        """Transposing a circuit trades its number of inputs for its number of outputs."""
        products, outputs = len(self.scheme.terms), self.scheme.sizes[OUTPUTS]
        return sum(circuit.cost for circuit in self.circuits.values()) + products - outputs

    @property
    def weighed(self) -> bool:
        """Whether the circuits compute each factor with its share of the product's weight."""
        return TAPS in self.circuits and not self.scheme.problem.over.modulus


class Annealer:
    """One trial's random numbers and workspace."""

    def __init__(self, random: Random) -> None:
        self._random, self._minimiser = random, Minimiser(random)
        self._seen: dict[tuple[object, ...], tuple[Circuit, int]] = {}

    def start(self, program: Program, constants: tuple[int, ...]) -> Runner | None:
        """A state that counts additions on the signal path, which may come with `constants`."""
        try:
            scheme, hints = read(program)
        except LimitError:
            return None
        scheme, circuits = moves.merged(scheme, scheme.terms), {}
        for side in (INPUTS, OUTPUTS):
            model = CostModel(scheme.sizes[side], constants, scheme.problem.over.modulus)
            forms = (hint.form for hint in hints[side])
            circuits[side] = Circuit.of(scheme.side(side), forms, model)
        return self._completed(Runner(scheme, circuits))

    def start_total(
        self, program: Program, goal: Goal, *, interpolating: bool = False
    ) -> Runner | None:
        """A state that counts every operation. `interpolating` moves all weights to the outputs."""
        try:
            scheme, hints = read(program)
        except LimitError:
            return None
        scheme, ring = moves.merged(scheme, scheme.terms), scheme.problem.over
        if interpolating or not goal.constants:
            terms = (
                t._replace(scales=(1, abs(t.weight) if goal.constants else 1)) for t in scheme.terms
            )
            scheme = scheme._replace(terms=tuple(terms))
        # With nothing but signs to multiply by, looking for scalings would only be slower.
        signs = not program.counts.shifts + program.counts.scalings and all(
            abs(term.weight) == 1 for term in scheme.terms
        )
        counted = 0 if signs or ring.modulus else walk.WHOLE_RATIO if ring.whole else walk.ANY_RATIO
        circuits = {}
        for side, met in enumerate(hints):
            how = counted if goal.constants or side == TAPS else 0
            model = CostModel(scheme.sizes[side], modulus=ring.modulus, counted=how)
            met = met if how else [hint._replace(constant=1) for hint in met]
            unit = _denominator(met) * (knobs.HEADROOM if how == walk.ANY_RATIO else 1)
            if (forms := _whole(met, unit)) is None:
                return None
            circuits[side] = Circuit.of((), forms, model, unit)
        aimed = self._aimed(Runner(scheme, circuits), scheme)
        return aimed and self._completed(aimed)

    def _completed(self, state: Runner) -> Runner | None:
        found = {side: self._minimiser.improve(c, 0) for side, c in state.circuits.items()}
        circuits = {side: circuit for side, circuit in found.items() if circuit}
        return Runner(state.scheme, circuits) if len(circuits) == len(found) else None

    def _aimed(self, state: Runner, scheme: Scheme) -> Runner | None:
        """The state's circuits, with the targets of another scheme."""
        circuits = {}
        for side, circuit in state.circuits.items():
            if not state.weighed:
                circuits[side] = circuit._replace(targets=scheme.side(side))
                continue
            parts = [Multiple(term.scale(side), 0, term.forms[side]) for term in scheme.terms]
            unit, rows = math.lcm(circuit.unit, _denominator(parts)), circuit.rows
            targets = _whole(parts, unit)
            if targets is None or (unit > 1 and circuit.model.counted != walk.ANY_RATIO):
                return None
            if unit != circuit.unit:
                if int(abs(rows).max(initial=circuit.unit)) * unit >= walk.LARGEST * circuit.unit:
                    return None
                rows = rows * (unit // circuit.unit)
            circuits[side] = circuit._replace(targets=frozenset(targets), rows=rows, unit=unit)
        return Runner(scheme, circuits)

    def polish(self, state: Runner, steps: int) -> Runner:
        """The same scheme, at no more cost."""
        improve = self._minimiser.improve
        return Runner(state.scheme, {s: improve(c, steps) or c for s, c in state.circuits.items()})

    def tidy(self, state: Runner, rounds: int) -> Runner:
        """The same scheme, at no more cost, and with fewer constants or delays."""
        return Runner(state.scheme, {s: self._tidy(c, rounds) for s, c in state.circuits.items()})

    def _tidy(self, circuit: Circuit, rounds: int) -> Circuit:
        def cost(candidate: Circuit) -> tuple[int, ...]:
            return candidate.cost, *extras(self._minimiser.recipe(candidate), candidate.model.size)

        least = cost(circuit)
        for _ in range(rounds if any(least[1:]) else 0):
            other = self._minimiser.improve(circuit, self._random.choice((1, 1, 9, knobs.STEPS)))
            if other and (price := cost(other)) <= least:
                circuit, least = other, price
        return circuit

    def anneal(self, state: Runner, most: int) -> Iterator[Runner]:
        """The best state so far after each move, the latest among equals; it never ends."""
        best, rigid, model = state, False, state.circuits[INPUTS].model
        # Where constants are free, the circuits choose each factor's scale themselves.
        doubling = model.constants == (1,) and not model.modulus and not state.weighed
        while True:
            scheme = None if rigid else moves.neighbour(state.scheme, self._random, most)
            rigid = scheme is None
            if doubling and not state.scheme.problem.over.whole and self._random.random() < 0.04:
                scheme = moves.rescaled(state.scheme, self._random)
            if model.counted and self._random.random() < 0.4:
                scheme = moves.reweighted(state.scheme, self._random)
            if scheme is None or self._random.random() < 0.1:
                state = self.polish(
                    state, knobs.STEPS // 4 if rigid and not model.counted else 2 * knobs.STEPS
                )
            else:
                allowed = state.cost - knobs.TEMPERATURE * math.log(1 - self._random.random())
                state = self._follow(state, scheme, allowed) or state
            best = state if state.cost <= best.cost else best
            yield best

    def _follow(self, state: Runner, scheme: Scheme, allowed: float) -> Runner | None:
        """Mend the circuits for a neighbouring scheme; give up early if that looks hopeless."""
        if (mended := self._aimed(state, scheme)) is None:
            return None
        circuits = mended.circuits
        changed = [
            side for side, c in circuits.items() if c.targets != state.circuits[side].targets
        ]
        for steps, hope in ((0, knobs.HOPE), (knobs.STEPS, 1), (2 * knobs.STEPS, 0)):
            for side in changed:
                if (circuit := self._improve(circuits[side], steps)) is None:
                    return None
                circuits[side] = circuit
            if mended.cost > allowed + hope:
                return None
            if steps and mended.cost <= allowed:
                break
        return mended

    def _improve(self, circuit: Circuit, steps: int) -> Circuit | None:
        """A walk, unless these targets are well known: moves often lead back to the same ones."""
        key = circuit.targets, circuit.model, circuit.unit
        best, visits = self._seen.get(key, (None, 0))
        if best and visits >= 3 and self._random.random() < 0.9:
            return best
        found = self._minimiser.improve(circuit, steps)
        if found and (best is None or found.cost <= best.cost):
            best = found
        if best:
            self._seen[key] = best, visits + 1
        return best

    def program(self, state: Runner) -> Program | None:
        """The state as a program, unproved."""
        scheme, circuits, minimiser = state.scheme, dict(state.circuits), self._minimiser
        if state.weighed:
            scheme = _weighed(scheme, [circuits[side].unit for side in range(3)])
        elif TAPS not in circuits:
            ring = scheme.problem.over
            constants = (1,) if ring.whole or ring.modulus else knobs.TAP_CONSTANTS
            model = CostModel(scheme.sizes[TAPS], constants, ring.modulus)
            taps = minimiser.improve(Circuit.of(scheme.side(TAPS), (), model), 0)
            if (taps := taps and minimiser.improve(taps, knobs.STEPS)) is None:
                return None
            circuits[TAPS] = taps
        recipes = [minimiser.recipe(circuits[side]) for side in range(3)]
        both = (assemble(scheme, recipes, late=late) for late in (True, False))
        return min(both, key=lambda program: (program.counts.adds, program.counts.delays))


def _denominator(parts: Iterable[Multiple]) -> int:
    return math.lcm(*(int(part.constant.denominator) for part in parts))


def _whole(parts: Iterable[Multiple], unit: int) -> list[int] | None:
    """These multiples of forms in units of 1/`unit`, up to sign; None if one is too large."""
    forms = []
    for constant, _, form in parts:
        factor = abs(int(constant * unit))
        if factor > 1 and factor * max(map(abs, unpack(form))) >= walk.LARGEST:
            return None
        forms.append(form * factor)
    return forms if unit < walk.LARGEST else None


def _weighed(scheme: Scheme, units: list[int]) -> Scheme:
    """The scheme in the forms that its circuits compute."""
    terms = []
    for term in scheme.terms:
        factors = [int(term.scale(side) * unit) for side, unit in enumerate(units)]
        forms = tuple(form * factor for form, factor in zip(term.forms, factors, strict=True))
        terms.append(term._replace(forms=forms, weight=term.weight / math.prod(factors)))
    return scheme._replace(terms=tuple(terms))


class LinearWalker:
    """Walks on the circuits of a fixed linear map, in which a scaling is a step like any other."""

    def __init__(self, linear: LinearMap, goal: Goal, random: Random) -> None:
        self._random, self._minimiser, ring = random, Minimiser(random), linear.problem.over
        counted = walk.WHOLE_RATIO if ring.whole else walk.ANY_RATIO
        # Trials differ in what they would pay to save a scaling: little, if there is a budget.
        prices = random.choice(knobs.PRICES[:3] if goal.mults else knobs.PRICES[1:])
        self._model = CostModel(
            0,
            modulus=ring.modulus,
            counted=counted if goal.constants and not ring.modulus else 0,
            prices=(8, 9) if goal.measure.taps else prices,
            budget=goal.mults // linear.copies if goal.mults else walk.NODES,
        )

    def improve(self, core: Program) -> tuple[float, Program]:
        """A program for the same map, after a walk on it and one on its transpose; and its cost."""
        mirror = self._walked(transpose(core))[1]
        return self._walked(transpose(mirror))

    def _walked(self, core: Program) -> tuple[float, Program]:
        model = self._model
        lattice = Lattice.of(
            core, model.modulus, knobs.HEADROOM if model.counted == walk.ANY_RATIO else 1
        )
        if lattice.largest >= walk.LARGEST or not (model.counted or lattice.is_whole):
            return math.inf, core
        model = model._replace(size=core.signature.shape[0], irrationals=lattice.irrationals)
        circuit: Circuit | None = Circuit.of(lattice.targets, lattice.hints, model, lattice.unit)
        for _ in clock.timed(range(knobs.BURSTS)):
            circuit = circuit and self._minimiser.improve(circuit, 2 * knobs.STEPS)
        if circuit is None:
            return math.inf, core
        return circuit.cost, lattice.program(self._minimiser.recipe(circuit))
