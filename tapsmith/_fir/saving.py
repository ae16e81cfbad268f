"""A design as JSON. It holds the text of its modules, so no later catalogue can change it.

Fields that a release does not know leave it a design that it can run: `plan` is always of a kind
that every release reads, and `winner` has the others.
"""

import json
import math
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from derive import checks
from derive.atomic import PathLike
from derive.errors import InputError, TapsmithError
from derive.fir import planner
from derive.fir.multirate import RateEntry, RatePlan
from derive.fir.partitions import PartitionedPlan
from derive.fir.plan import FftPlan, Plan, Shape, proved_module
from derive.fir.rates import Rates
from derive.program.parse import parse
from numeric.fir import resampler, sources
from numeric.fir.symmetry import symmetry_of
from tapsmith._files.text import read_text
from tapsmith._fir.choosing import COSTS, LONG_CALL
from tapsmith._fir.report import Candidate

FORMAT, VERSIONS = "tapsmith design", (1, 2)  # only a design with rates needs the second
MAX_CALL = 1 << 22

_MAX_LEVELS = 24
_DAMAGE = ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError


def plain_name(name: str) -> str:
    """A module's name, safe inside any comment or label."""
    return "".join(c if c.isascii() and (c.isalnum() or c in "-^") else "_" for c in name[:40])


def to_json(design: Any) -> str:
    """The text of a saved design."""
    h, best = design._h, design._plan
    known = type(best) in (Plan, FftPlan)
    saved: dict[str, Any] = {
        "format": FORMAT,
        "version": 1,
        "length": design.taps,
        "symmetry": design.symmetry,
        "criterion": design.criterion,
        "candidates": {
            "best": {field.name: getattr(design, field.name) for field in fields(Candidate)},
            **{role: asdict(getattr(design, role)) for role in ("direct", "fft", "kernel")},
        },
        "runners_up": [asdict(candidate) for candidate in design.runners_up],
        "front": [asdict(candidate) for candidate in design._front],
        "plan": _plan_to_json(best if known else design._kernel),
        "kernel": _plan_to_json(design._kernel),
        "taps": None,
    }
    if (design.up, design.down) != (1, 1):
        saved |= {"version": 2, "up": design.up, "down": design.down}
        saved["resampler"] = _plan_to_json(design._resampler)
    if not known:
        saved["winner"] = _plan_to_json(best)
    if design.call_size:
        saved["call_size"] = design.call_size
    if design._q15:
        saved["dtype"] = "int16"
    if h is not None:
        parts = {"re": h.real, "im": h.imag} if h.dtype.kind == "c" else {"re": h}
        saved["taps"] = {key: part.tolist() for key, part in parts.items()}
    return json.dumps(saved, indent=1) + "\n"


def read(path: PathLike) -> dict[str, Any]:
    """The fields of a saved `Design`."""
    text = read_text(path)
    try:
        saved = json.loads(text)
        checks.choice("format", saved["format"], (FORMAT,))
        if saved["version"] not in VERSIONS:
            raise InputError(f"its version is {checks.brief(saved['version'])}: upgrade tapsmith")
        return _fields(saved)
    except _DAMAGE as error:
        cause = error if isinstance(error, TapsmithError) else "it is damaged, or another file"
        raise InputError(f"{path} is not a design that can be read: {cause}") from None


def _fields(saved: dict[str, Any]) -> dict[str, Any]:
    length = checks.integer("length", saved["length"], most=planner.MAX_TAPS)
    rates = Rates.checked(saved["up"], saved["down"]) if saved["version"] == 2 else Rates()
    shape = Shape(
        max(rates.branches(length)), checks.choice("symmetry", saved["symmetry"], (-1, 0, 1))
    )
    kernel, h = _plan(saved["kernel"], shape), None
    if saved["taps"] is not None:
        h = np.array(saved["taps"]["re"], float)
        h = h + 1j * np.array(saved["taps"]["im"], float) if "im" in saved["taps"] else h
        sound = h.shape == (length,) and np.isfinite(h).all()
        if not sound or shape.symmetry not in (0, symmetry_of(h)[0]):
            raise ValueError
    if not (isinstance(kernel, Plan) and sources.fits(kernel)):
        raise ValueError
    roles = {role: _candidate(entry) for role, entry in saved["candidates"].items()}
    criterion, best = checks.choice("criterion", saved["criterion"], COSTS), saved.get("winner")
    call_size = saved.get("call_size", LONG_CALL if criterion == "time" else None)
    whole = None
    if "resampler" in saved:
        whole = _rate_plan(saved["resampler"], rates, length)
        if not resampler.fits(whole):
            raise ValueError
    elif rates != (1, 1):
        plans = (RatePlan(rates, length, plan) for plan in (kernel, Plan(shape)))
        whole = next(filter(resampler.fits, plans))
    if best is not None and "partitions" in best:
        frame = checks.integer("partitions", best["partitions"], least=128, most=planner.MAX_TAPS)
        if frame & (frame - 1):
            raise ValueError
        best = PartitionedPlan.of(shape.length, frame)
    else:
        best = _plan(saved["plan"], shape) if best is None else _rate_plan(best, rates, length)
    return vars(roles["best"]) | {
        "taps": length,
        "up": rates.up,
        "down": rates.down,
        "call_size": call_size and checks.integer("call_size", call_size, most=MAX_CALL),
        "criterion": criterion,
        "symmetry": shape.symmetry,
        **{role: roles[role] for role in ("direct", "fft", "kernel")},
        "runners_up": tuple(map(_candidate, saved["runners_up"])),
        "_plan": best,
        "_kernel": kernel,
        "_resampler": whole,
        "_h": h,
        "_front": tuple(map(_candidate, saved["front"])),
        "_q15": saved.get("dtype") == "int16",
    }


def _candidate(entry: dict[str, Any]) -> Candidate:
    for name in entry.keys() - {"algorithm"}:
        if (name, entry[name]) != ("growth", None):
            checks.real(name, entry[name])
    if not isinstance(entry["algorithm"], str):
        raise ValueError
    return Candidate(**entry)


def _plan_to_json(plan: Plan | FftPlan | RatePlan) -> dict[str, Any]:
    if isinstance(plan, RatePlan):
        entry = plan.entry and {"name": plan.entry.name, "alg": plan.entry.program.to_text()}
        return {"entry": entry, "inner": _plan_to_json(plan.inner)}
    if isinstance(plan, PartitionedPlan):
        return {"partitions": plan.block}
    if isinstance(plan, FftPlan):
        return {"fft": plan.size, "block": plan.block}
    levels = [{"name": level.name, "alg": level.program.to_text()} for level in plan.levels]
    return {"levels": levels, "leaf": plan.leaf, "commute": plan.commute}


def _plan(saved: dict[str, Any], shape: Shape) -> Plan | FftPlan:
    if "fft" in saved:
        size = checks.integer("fft", saved["fft"], least=shape.length, most=128 * planner.MAX_TAPS)
        if math.log2(size) % 1:
            raise ValueError
        return FftPlan(Shape(shape.length), size, checks.integer("block", saved["block"]))
    checks.integer("levels", len(saved["levels"]), least=0, most=_MAX_LEVELS)
    levels = [proved_module(plain_name(m["name"]), parse(m["alg"])) for m in saved["levels"]]
    leaf = checks.choice("leaf", saved["leaf"], ("direct", "F(3,2)"))
    return Plan(shape, tuple(levels), leaf, bool(saved["commute"]))


def _rate_plan(saved: dict[str, Any], rates: Rates, length: int) -> RatePlan:
    entry, longest = saved["entry"], max(rates.branches(length))
    if entry is not None:
        entry = RateEntry(plain_name(entry["name"]), parse(entry["alg"]))
        entry.require(rates)
        longest = -(-length // (math.gcd(*rates) * entry.program.signature.shape[1]))
    if not isinstance(inner := _plan(saved["inner"], Shape(longest)), Plan):
        raise ValueError
    return RatePlan(rates, length, inner, entry)
