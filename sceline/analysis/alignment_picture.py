"""Draws an alignment: its residues in the usual colours, faded where their place is unsure."""

from typing import Any

import numpy as np

from .overview import Overview, colour_groups

# In inches. Names and letters are written if they fit at these sizes.
_ROW, _LETTER = 0.14, 0.11
_WIDTHS, _HEIGHTS = (8.0, 16.0), (1.0, 11.2)  # the least and the most of the rows themselves
_TRACK, _MARGINS = 0.5, 1.7
_LONGEST_NAME = 30
_FAINTEST = 0.15  # the colour that is left at a PP of 0, so that it differs from a gap
_KEY_POSTERIORS = 1.0, 0.5, 0.1


def printable(text: str, longest: int) -> str:
    """The start of a name, without the symbols that no font has."""
    return "".join(symbol if symbol.isprintable() else "?" for symbol in text[:longest])


def draw_alignment(figure: Any, name: str, overview: Overview) -> None:
    """Fill a matplotlib figure: the columns' conservation and occupancy, then the rows, then a key."""
    has_names = overview.rows * _ROW <= _HEIGHTS[1]
    has_letters = has_names and overview.columns * _LETTER <= _WIDTHS[1]
    width, height = np.clip(overview.columns * _LETTER, *_WIDTHS), np.clip(overview.rows * _ROW, *_HEIGHTS)
    height = height if has_names else _HEIGHTS[1] / 2
    figure.set_size_inches(width + _MARGINS, height + 2 * _TRACK + _MARGINS)
    conserved, occupied, cells = figure.subplots(3, 1, sharex=True, height_ratios=[_TRACK, _TRACK, height])
    _draw_track(conserved, "Conservation", overview, overview.conservation() * overview.occupancy())
    _draw_track(occupied, "Occupancy", overview, overview.occupancy())
    _draw_cells(cells, overview)
    if has_names:
        labels = [printable(each, _LONGEST_NAME) for each in overview.names]
        cells.set_yticks(np.arange(overview.rows) + 1, labels, fontsize=7, parse_math=False)
        cells.tick_params(axis="y", length=0)
    else:
        cells.set_ylabel("Sequence")
    for row, letters in enumerate(overview.letters if has_letters else [], 1):
        for column, letter in enumerate(letters, 1):
            if letter != " ":
                cells.text(column, row, letter, ha="center", va="center_baseline", fontsize=6.5, in_layout=False)
    sequences = "1 sequence" if overview.rows == 1 else f"{overview.rows:,} sequences"
    conserved.set_title(f"{name}: {sequences} in {overview.columns:,} columns", parse_math=False)
    _draw_key(figure, overview)


def _draw_track(panel: Any, label: str, overview: Overview, values: Any) -> None:
    means = overview.by_stripe(values)
    panel.stairs(means, np.arange(len(means) + 1) * overview.columns_per_stripe + 0.5, fill=True, color="grey")
    panel.set(ylim=(0, 1), yticks=[])
    panel.set_ylabel(label, fontsize="small", rotation=0, ha="right", va="center")


def _draw_cells(panel: Any, overview: Overview) -> None:
    from matplotlib.colors import to_rgba_array

    groups, filled, posteriors = overview.cells()
    colours = to_rgba_array([colour for _, _, colour in colour_groups(overview.alphabet)])[groups]
    colours[..., 3] = (filled * _strength(posteriors)).clip(0, 1)
    right, bottom = filled.shape[1] * overview.columns_per_stripe, len(filled) * overview.rows_per_band
    panel.imshow(colours, aspect="auto", interpolation="nearest", extent=(0.5, right + 0.5, bottom + 0.5, 0.5))
    merged = overview.rows_per_band * overview.columns_per_stripe
    label = "Column" if merged == 1 else f"Column (each patch shows the commonest colour of {merged:,} residues)"
    panel.set(xlabel=label, xlim=(0.5, overview.columns + 0.5), ylim=(overview.rows + 0.5, 0.5))
    panel.locator_params(integer=True)


def _draw_key(figure: Any, overview: Overview) -> None:
    from matplotlib.patches import Patch

    groups = colour_groups(overview.alphabet)
    patches = [Patch(facecolor=colour, label=name) for name, _, colour in groups]
    patches.append(Patch(facecolor="white", edgecolor="grey", label="gap"))
    for posterior in _KEY_POSTERIORS:
        label = f"{posterior:.0%} sure of its column"
        patches.append(Patch(facecolor=groups[0][2], alpha=_strength(posterior), label=label))
    figure.legend(handles=patches, loc="outside lower center", ncols=5, frameon=False, fontsize="small")


def _strength(posteriors: Any) -> Any:
    return _FAINTEST + (1 - _FAINTEST) * posteriors
