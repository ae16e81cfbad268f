"""The proof that a pipeline is its definition, delayed. It knows nothing of plans or schedules."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from derive.hardware.netlist import Netlist
from derive.hardware.pipeline import Pipeline

# (input lane, clocks ago, word of the taps) to a weight. The word is `NO_TAP` for a fixed tap.
TapResponse = dict[tuple[int, int, int], int]

# (input lane, clocks ago) to a weight.
Impulses = dict[tuple[int, int], int]

# For each h port, its weight on each word of the taps.
Loads = Sequence[Mapping[int, int]]

NO_TAP = -1

_LINEAR = ("copy", "neg", "add", "sub")


def flaw(pipeline: Pipeline, wanted: Iterable[TapResponse], loads: Loads = ()) -> str | None:
    """What is wrong with the pipeline, or None if it is proved.

    With a beat in every clock, each output must be the `wanted` one `last + 1` clocks later, as an
    identity in free samples, and in free taps if they can be loaded. The outputs are compared
    modulo their width, which holds every true result. Gaps change nothing if each register reads
    only its own stage or the one before. A switch-over is clean if each product has one lead.
    """
    netlist = pipeline.netlist
    cells, last = netlist.cells, netlist.last
    for cell in cells:
        sources = [cells[k] for k, _ in cell.operands[: 1 if cell.op == "mul" else 2]]
        steps = (0, 1) if cell.held else (0,)
        if cell.held != (cell.op in ("x", "mul", *_LINEAR)) or cell.op in ("scale", "delay"):
            return f"{cell.name} is no register of a pipeline"
        if any(cell.stage - source.stage not in steps or not source.held for source in sources) or (
            cell.op == "x" and cell.stage
        ):
            return f"{cell.name} reads a register of the wrong stage"
    factors = _factors(netlist)
    for lane, (end, definition) in enumerate(zip(netlist.outputs, wanted, strict=True)):
        cut = cells[end]
        if cut.stage != last or (cut.op, cut.value) not in (("cut", 0), ("const", 0)):
            return f"output {lane} is not in the last stage"
        source, shift = cut.operands[0] if cut.operands else (-1, 0)
        residual, lags = _response(netlist, source, 1 << max(shift, 0), factors, loads)
        for k, lag in lags if loads else ():
            if lag != last - cells[k].stage + pipeline.leads[k]:
                return f"{cells[k].name} would mix old and new taps"
        for (port, beats, word), weight in definition.items():
            residual[port, beats + last + 1, word] -= weight << max(-shift, 0)
        if any(c % (1 << cut.bits + max(-shift, 0)) for c in residual.values()):
            return f"output {lane} is not the definition's"
    return None


def impulse_responses(
    netlist: Netlist, cells: Sequence[int], words: Sequence[int]
) -> Iterator[Impulses]:
    """The weight of each past input in these registers, with `words` on the h ports."""
    factors, loads = _factors(netlist), [{NO_TAP: c} for c in words]
    found = (_response(netlist, k, 1, factors, loads)[0] for k in cells)
    return ({(lane, lag): c for (lane, lag, _), c in terms.items() if c} for terms in found)


def _factors(netlist: Netlist) -> dict[int, Impulses]:
    """The sum of inputs in each register that leads to a product."""
    signals = (cell.operands[0].cell for cell in netlist.cells if cell.op == "mul")
    forms: dict[int, Impulses] = {}
    for k in sorted(netlist.sources_of(signals)):
        cell = netlist.cells[k]
        form: Impulses = defaultdict(int, {(cell.value, 1): 1} if cell.op == "x" else {})
        for (source, _), weight in zip(cell.operands, cell.weights, strict=True):
            for (lane, lag), c in forms[source].items():
                form[lane, lag + 1] += weight * c
        forms[k] = {term: c for term, c in form.items() if c}
    return forms


def _response(
    netlist: Netlist, end: int, scale: int, factors: Mapping[int, Impulses], loads: Loads
) -> tuple[TapResponse, set[tuple[int, int]]]:
    """The expansion of one register, and each product's clocks to it, found by walking back."""
    total: TapResponse = defaultdict(int)
    lags = set()
    flows: dict[int, dict[int, int]] = {end: {0: scale}}
    for k in range(end, -1, -1):
        cell = netlist.cells[k]
        for lag, flow in flows.pop(k, {}).items():
            if cell.op == "x":
                total[cell.value, lag + 1, NO_TAP] += flow
            elif cell.op == "mul":
                lags.add((k, lag))
                (source, shift), tap = cell.operands[0], netlist.cells[cell.operands[1].cell]
                for word, weight in (
                    loads[tap.value] if tap.op == "h" else {NO_TAP: tap.value}
                ).items():
                    for (lane, age), c in factors[source].items():
                        total[lane, age + lag + 1, word] += flow * weight * c << shift
            else:
                for (source, _), weight in zip(cell.operands, cell.weights, strict=True):
                    earlier = flows.setdefault(source, {})
                    earlier[lag + 1] = earlier.get(lag + 1, 0) + flow * weight
    return total, lags
