"""Draws an alignment: its residues in the usual colours, faded where their place is unsure."""

from typing import Any

import numpy as np

from ..formats.wuss import Pair, annotated_pairs
from .overview import Overview, colour_groups

# Names and letters are written if they fit at these sizes.
_ROW_INCHES = 0.14
_LETTER_INCHES = 0.11
# The size of the panel of residues.
_MIN_WIDTH_INCHES, _MAX_WIDTH_INCHES = 8.0, 16.0
_MIN_HEIGHT_INCHES, _MAX_HEIGHT_INCHES = 1.0, 11.2
_TRACK_INCHES = 0.5  # the height of the conservation, and of the occupancy
_ARC_INCHES = 1.0  # the height of the base pairs
_MARGINS_INCHES = 1.7
_MAX_NAME_LENGTH = 30
_MIN_OPACITY = 0.15  # of a residue with a PP of 0, so that it differs from a gap
_KEY_POSTERIORS = 1.0, 0.5, 0.1
_PAIR_COLOUR, _KNOT_COLOUR, _INSERT_COLOUR = "#404040", "#c2189b", "black"
_INSERT_POINTS = 2.0  # the width of an insert's mark, if the columns leave room
_POINTS_PER_INCH = 72


def printable(text: str, max_length: int) -> str:
    """The start of a name, with `?` for the symbols that no font has."""
    return "".join(symbol if symbol.isprintable() else "?" for symbol in text[:max_length])


def draw_alignment(figure: Any, name: str, overview: Overview) -> None:
    """Fill a matplotlib figure: any base pairs, the columns' conservation and occupancy, then the rows, then a key."""
    full_width = overview.columns * _LETTER_INCHES
    full_height = overview.rows * _ROW_INCHES
    has_names = full_height <= _MAX_HEIGHT_INCHES
    has_letters = has_names and full_width <= _MAX_WIDTH_INCHES
    width = np.clip(full_width, _MIN_WIDTH_INCHES, _MAX_WIDTH_INCHES)
    height = max(full_height, _MIN_HEIGHT_INCHES) if has_names else _MAX_HEIGHT_INCHES / 2
    pairs = annotated_pairs(overview.structure, range(overview.columns))
    heights = [_ARC_INCHES] * bool(pairs) + [_TRACK_INCHES, _TRACK_INCHES, height]
    figure.set_size_inches(width + _MARGINS_INCHES, sum(heights) + _MARGINS_INCHES)
    panels = figure.subplots(len(heights), 1, sharex=True, height_ratios=heights)
    conservation_panel, occupancy_panel, residue_panel = panels[-3:]

    if pairs:
        _draw_pairs(panels[0], pairs, overview.structure)
    _draw_track(conservation_panel, "Conservation", overview, overview.conservation() * overview.occupancy())
    _draw_track(occupancy_panel, "Occupancy", overview, overview.occupancy())
    _draw_cells(residue_panel, overview)
    _mark_inserts(residue_panel, overview, width)
    if overview.seed_rows:
        residue_panel.axhline(overview.seed_rows + 0.5, color="black", linewidth=1, linestyle="--")
    if has_names:
        _write_names(residue_panel, overview)
    else:
        residue_panel.set_ylabel("Sequence")
    if has_letters:
        _write_letters(residue_panel, overview)
    sequences = "1 sequence" if overview.rows == 1 else f"{overview.rows:,} sequences"
    title = f"{name}: {sequences} in {overview.columns:,} columns"
    if overview.seed_rows:
        title += f"\nwith the seed's {overview.seed_rows:,} above the dashed line"
    panels[0].set_title(title, parse_math=False)
    _draw_key(figure, overview)


def _draw_pairs(panel: Any, pairs: list[Pair], structure: str) -> None:
    """Draw each base pair as an arc between its columns. Pseudoknots have a colour of their own."""
    from matplotlib.collections import LineCollection

    angles = np.linspace(0, np.pi, 60)
    longest = max(j - i for i, j in pairs)
    # The height grows as the root of the span, so that hairpins show beside pairs that span the whole RNA.
    arcs = [
        np.column_stack([(i + j + (j - i) * np.cos(angles)) / 2 + 1, np.sqrt((j - i) / longest) * np.sin(angles)])
        for i, j in pairs
    ]
    colours = [_KNOT_COLOUR if structure[i].isalpha() else _PAIR_COLOUR for i, _ in pairs]
    panel.add_collection(LineCollection(arcs, colors=colours, linewidths=np.clip(150 / len(structure), 0.2, 0.8)))
    panel.set(ylim=(0, 1.05), yticks=[])
    panel.spines[["left", "top", "right"]].set_visible(False)
    _label_track(panel, "Base pairs")


def _draw_track(panel: Any, label: str, overview: Overview, values: Any) -> None:
    """Draw a value from 0 to 1 for each column, as bars."""
    means = overview.stripe_means(values)
    panel.stairs(means, np.arange(len(means) + 1) * overview.columns_per_stripe + 0.5, fill=True, color="grey")
    panel.set(ylim=(0, 1), yticks=[])
    _label_track(panel, label)


def _label_track(panel: Any, label: str) -> None:
    panel.set_ylabel(label, fontsize="small", rotation=0, ha="right", va="center")


def _draw_cells(panel: Any, overview: Overview) -> None:
    """Draw each cell in the colour of its commonest group, fainter for its gaps and for a low PP."""
    from matplotlib.colors import to_rgba_array

    groups, occupancy, posteriors = overview.cells()
    colours = to_rgba_array([colour for _, _, colour in colour_groups(overview.alphabet)])[groups]
    colours[..., -1] = (occupancy * _opacity(posteriors)).clip(0, 1)
    bands, stripes = groups.shape
    right = stripes * overview.columns_per_stripe
    bottom = bands * overview.rows_per_band
    panel.imshow(colours, aspect="auto", interpolation="nearest", extent=(0.5, right + 0.5, bottom + 0.5, 0.5))
    cell_size = overview.rows_per_band * overview.columns_per_stripe
    label = "Column" if cell_size == 1 else f"Column (each patch shows the commonest colour of {cell_size:,} residues)"
    panel.set(xlabel=label, xlim=(0.5, overview.columns + 0.5), ylim=(overview.rows + 0.5, 0.5))
    panel.locator_params(integer=True)


def _mark_inserts(panel: Any, overview: Overview, inches: float) -> None:
    """Draw a bar where a row has an insert, fainter if only some rows of a band do. `inches` is the panel's width."""
    from matplotlib.colors import to_rgba

    shares = overview.cell_inserts()
    bands, stripes = np.nonzero(shares)
    colours = np.tile(to_rgba(_INSERT_COLOUR), (len(bands), 1))
    colours[:, -1] = shares[bands, stripes]
    places = np.minimum((stripes + 1) * overview.columns_per_stripe, overview.columns - 1) + 0.5
    tops = bands * overview.rows_per_band + 0.5
    points = np.clip(inches * _POINTS_PER_INCH / overview.columns / 3, _INSERT_POINTS / 2, _INSERT_POINTS)
    is_merged = overview.rows_per_band > 1  # then nearly every cell may have a bar, which would swell an SVG
    panel.vlines(places, tops, tops + overview.rows_per_band, colors=colours, linewidths=points, rasterized=is_merged)


def _write_names(panel: Any, overview: Overview) -> None:
    labels = [printable(name, _MAX_NAME_LENGTH) for name in overview.names]
    panel.set_yticks(np.arange(overview.rows) + 1, labels, fontsize=7, parse_math=False)
    panel.tick_params(axis="y", length=0)


def _write_letters(panel: Any, overview: Overview) -> None:
    for row, letters in enumerate(overview.letters, 1):
        for column, letter in enumerate(letters, 1):
            if letter != " ":
                panel.text(column, row, letter, ha="center", va="center_baseline", fontsize=6.5, in_layout=False)


def _draw_key(figure: Any, overview: Overview) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    groups = colour_groups(overview.alphabet)
    patches: list[Any] = [Patch(facecolor=colour, label=name) for name, _, colour in groups]
    patches.append(Patch(facecolor="white", edgecolor="grey", label="gap"))
    bar: dict[str, Any] = {"marker": "|", "markersize": 9, "markeredgewidth": _INSERT_POINTS, "linestyle": ""}
    patches.append(Line2D([], [], color=_INSERT_COLOUR, label="insert", **bar))
    if any(map(str.isalpha, overview.structure)):
        patches.append(Line2D([], [], color=_KNOT_COLOUR, label="pseudoknot"))
    _, _, first_colour = groups[0]
    for posterior in _KEY_POSTERIORS:
        label = f"{posterior:.0%} sure of its column"
        patches.append(Patch(facecolor=first_colour, alpha=_opacity(posterior), label=label))
    figure.legend(handles=patches, loc="outside lower center", ncols=5, frameon=False, fontsize="small")


def _opacity(posteriors: Any) -> Any:
    return _MIN_OPACITY + (1 - _MIN_OPACITY) * posteriors
