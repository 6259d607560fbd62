"""The manual's plot of rates."""

from pathlib import Path

from matplotlib.figure import Figure

_OURS, _OTHERS = "#1769aa", "#a3adb8"
_BARS = (
    ("floor", "The floor: a fixed answer", _OTHERS),
    ("point", "Point: ecrf", _OURS),
    ("PostGIS point", "Point: PostGIS", _OTHERS),
    ("circle", "Circle: ecrf", _OURS),
    ("civic", "Civic, validated: ecrf", _OURS),
    ("PostGIS civic", "Civic, validated: PostGIS", _OTHERS),
)


def plot(figures: dict[str, float], path: Path) -> None:
    names, labels, colours = zip(*_BARS, strict=True)
    rates = [figures[f"{name}, per second"] for name in names]
    figure = Figure(figsize=(8, 3.2), layout="constrained")
    axes = figure.subplots()
    axes.bar_label(
        axes.barh(labels, rates, color=colours), [f"{rate:,.0f}" for rate in rates], padding=4
    )
    axes.invert_yaxis()
    axes.margins(x=0.12)
    axes.spines[["top", "right"]].set_visible(False)
    axes.set(xlabel="Answers per second", title="One worker, 2,000,000 address points")
    figure.savefig(path, dpi=110)
