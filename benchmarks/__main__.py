"""Run benchmarks on one thread. Each subject's module has `tables() -> Iterator[Table]`."""

import importlib
import os
import platform
import re
import tempfile
from importlib.metadata import version
from pathlib import Path

import click

SUBJECTS = (
    "search",
    "records",
    "fir",
    "calls",
    "shapes",
    "layers",
    "files",
    "hardware",
    "adders",
    "accuracy",
    "functions",
    "kernels",
    "trees",
    "pade",
    "exponentials",
    "estimators",
    "adaptive",
    "parahermitian",
    "bandlimited",
    "timescale",
)
WITH_DATA = ("records", "adders", "accuracy")
PAGE = Path(__file__).parent.parent / "docs" / "benchmarks.md"


def machine() -> str:
    """The hardware and the libraries of this run."""
    import scipy.linalg  # noqa: F401  (loads both BLAS libraries, so that they can be asked)
    from threadpoolctl import threadpool_info

    from numeric.emit.compiler import cpu

    model = re.search(r"model name\s*: (.*)", cpu())
    vectors = " with AVX-512" if "avx512f" in cpu() else ""
    kernels = sorted({str(pool.get("architecture")) for pool in threadpool_info()} - {"None"})
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba"))
    return (
        f"Measured on {model[1] if model else platform.machine()}{vectors}, one thread; Python "
        f"{platform.python_version()}, {libraries}; OpenBLAS kernel {', '.join(kernels)}."
    )


@click.command()
@click.argument("subjects", nargs=-1, type=click.Choice(SUBJECTS))
@click.option("--write", is_flag=True, help="Replace the subjects' sections of docs/benchmarks.md.")
@click.option(
    "--data",
    type=click.Path(exists=True, file_okay=False),
    envvar="TAPSMITH_DATA",
    help="The folder of published cases, with adders, fpbench, gates and schemes in it.",
)
def main(subjects: tuple[str, ...], write: bool, data: str | None) -> None:
    """Time tapsmith beside its peers."""
    if data:
        os.environ["TAPSMITH_DATA"] = data
    elif write and (short := [name for name in subjects or SUBJECTS if name in WITH_DATA]):
        raise click.UsageError(f"without --data, --write would drop tables of {', '.join(short)}")
    # These must be set before NumPy loads. A forced core type would slow NumPy down.
    for name in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
        os.environ.pop(name, None)
    for name in ("OPENBLAS", "OMP", "MKL", "NUMBA"):
        os.environ[f"{name}_NUM_THREADS"] = "1"
    # Kernels are tuned in this run, not under whatever load an earlier one met.
    cache = click.get_current_context().with_resource(tempfile.TemporaryDirectory())
    os.environ["TAPSMITH_CACHE"] = cache
    from derive.atomic import write_file

    for subject in subjects or SUBJECTS:
        parts = [f"## {subject}\n\n{machine()}\n"]
        click.echo(parts[0])
        for table in importlib.import_module(f"benchmarks.{subject}").tables():
            parts.append(table.markdown())
            click.echo(parts[-1])
        if write:
            head, *sections = re.split(r"(?m)^(?=## )", PAGE.read_text())
            known = {section.split()[1]: section for section in sections}
            known[subject] = "\n".join(parts)
            ordered = [head, *(known[name] for name in SUBJECTS if name in known)]
            write_file(PAGE, "\n\n".join(part.rstrip() for part in ordered) + "\n")


if __name__ == "__main__":
    main()
