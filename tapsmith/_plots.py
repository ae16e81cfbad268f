"""What every subject's pictures share."""

from pathlib import Path
from typing import Any

from derive import checks
from derive.atomic import PathLike, replacing


def axes(ax: Any = None, *, size: tuple[float, float] = (6.4, 4.0)) -> Any:
    """The caller's axes, or those of a new figure."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=size, layout="constrained")[1]


def panels(ax: Any, rows: int, columns: int, *, size: tuple[float, float] = (9.0, 4.0)) -> Any:
    """A flat array of axes: a new figure's, the caller's own, or the caller's one, divided."""
    import numpy as np
    from matplotlib import pyplot

    if ax is None:
        grid = pyplot.subplots(rows, columns, figsize=size, layout="constrained", squeeze=False)[1]
    elif np.size(ax) == rows * columns:
        grid = ax
    else:
        checks.choice("the number of axes in ax", int(np.size(ax)), (1, rows * columns))
        grid = ax.get_subplotspec().subgridspec(rows, columns).subplots(squeeze=False)
        ax.remove()
    return np.ravel(grid)


def check_picture_path(path: PathLike) -> None:
    """Refuse an unknown picture format, before any work is done."""
    checks.choice("the picture's ending", Path(path).suffix.lower(), (".png", ".svg", ".pdf"))


def save(ax: Any, path: PathLike) -> None:
    """Write the figure that holds `ax` (one axes or several) to `path`, and close it."""
    import numpy as np
    from matplotlib import pyplot

    check_picture_path(path)
    figure = np.ravel(ax)[0].figure
    try:
        with replacing(path) as scratch:
            maker = "Software" if Path(path).suffix.lower() == ".png" else "Creator"
            figure.savefig(scratch, dpi=120, metadata={maker: "Emitted by tapsmith"})
    finally:
        pyplot.close(figure)
