"""Convolution layers beside PyTorch and ncnn."""

import statistics
import tempfile
from pathlib import Path

import ncnn
import numpy as np
import torch

import tapsmith as ts
from benchmarks.harness import Table, best_times, duration, ratio

SQUARE = [(1, channels, side, 3) for channels in (64, 128, 256) for side in (14, 28, 56)]
OTHERS = [(8, 128, 14, 3), (1, 64, 28, 5), (1, 64, 28, 7), (1, 256, 28, 1), (1, 3, 224, 3)]


def ncnn_layer(w):
    """A network of one layer in float32, whose weights ncnn transforms once, as it loads them."""
    net = ncnn.Net()
    net.opt.num_threads, net.opt.use_vulkan_compute = 1, False
    for kind in "fp16_packed", "fp16_storage", "fp16_arithmetic", "bf16_storage":
        setattr(net.opt, f"use_{kind}", False)
    options = f"0={len(w)} 1={w.shape[2]} 4={w.shape[2] // 2} 6={w.size}"
    with tempfile.TemporaryDirectory() as folder:
        shape, weights = Path(folder, "a.param"), Path(folder, "a.bin")
        shape.write_text(f"7767517\n2 2\nInput x 0 1 x\nConvolution c 1 1 x y {options}\n")
        weights.write_bytes(bytes(4) + w.tobytes())
        net.load_param(str(shape))
        net.load_model(str(weights))

    def image(x):
        with net.create_extractor() as run:
            run.input("x", ncnn.Mat(x))
            return run.extract("y")[1]

    return lambda x: [image(each) for each in x]


def row(batch, channels, side, taps):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(batch, channels, side, side)).astype(np.float32)
    w = rng.normal(size=(max(channels, 64), channels, taps, taps)).astype(np.float32)
    a, b, pad, rival = torch.from_numpy(x), torch.from_numpy(w), taps // 2, ncnn_layer(w)
    exact = torch.nn.functional.conv2d(a.double(), b.double(), padding=pad).numpy()
    layer = ts.conv2d(x, w, pad, report=True)
    ours, theirs = (
        np.linalg.norm(y - exact) / np.linalg.norm(exact)
        for y in (layer.y, np.array([np.array(y) for y in rival(x)]))
    )
    with torch.inference_mode():
        times = best_times(
            {
                "ours": lambda: ts.conv2d(x, w, pad),
                "torch": lambda: torch.nn.functional.conv2d(a, b, padding=pad),
                "ncnn": lambda: rival(x),
            },
            rounds=9,
        )
    name = f"{batch} x {channels} x {side} x {side}, {taps} x {taps}"
    ratios = [ratio(times[peer], times["ours"]) for peer in ("torch", "ncnn")]
    return [name, layer.tile, duration(times["ours"]), *ratios, ours, theirs], times


def tables():
    torch.set_num_threads(1)
    rows, times = zip(*(row(*case) for case in SQUARE), strict=True)
    means = [
        ratio(statistics.geometric_mean(t[peer] / t["ours"] for t in times), 1)
        for peer in ("torch", "ncnn")
    ]
    yield Table(
        "Convolution layers",
        "`conv2d` in float32 on noise, padded to keep the image's size, with as many outputs as "
        "inputs, and at least 64. We and PyTorch take the plain weights at every call; ncnn "
        "transforms them once, untimed. Errors are relative RMS, against PyTorch in float64.",
        ["Image, kernel", "Tile", "Time", "PyTorch", "ncnn", "Our error", "ncnn's error"],
        [
            *rows,
            ["geometric mean of these", None, None, *means, None, None],
            *(row(*case)[0] for case in OTHERS),
        ],
    )
