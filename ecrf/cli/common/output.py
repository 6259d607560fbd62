"""Printing: results go to standard output, and warnings and progress to standard error."""

import json
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import click

from ecrf.model.text import one_line
from ecrf.sources.load import Progress


def warn(message: str) -> None:
    click.echo(f"Warning: {message}", err=True)


def print_json(content: object) -> None:
    click.echo(json.dumps(content, indent=2))


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """Print aligned columns. Nothing is wrapped or cut, so that the output can be searched."""
    cleaned_rows = [[one_line(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cleaned_rows, strict=True)]
    for row in cleaned_rows:
        padded_cells = (cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        click.echo("  ".join(padded_cells).rstrip())


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Yield a function that reports progress. The bar shows only on a terminal, while it lasts."""
    if not sys.stderr.isatty():
        yield lambda activity, share_done: None
        return

    # Only a terminal needs rich, so other runs are spared the time that importing it takes.
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
        console=Console(stderr=True),
        transient=True,
    ) as bar:
        task = bar.add_task("starting", total=1)

        def report_progress(activity: str, share_done: float) -> None:
            bar.update(task, description=one_line(activity), completed=share_done)

        yield report_progress
