"""The pictures of `--plot`, drawn with matplotlib, which is an optional dependency."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import numpy as np

from .._errors import ScelineError
from .._ndarrays import Doubles
from .._output import open_output
from .._types import StrPath
from ..formats.tsv import Table
from ..model.family import FamilyModel
from ..model.potts import coupling_blocks_of
from .alignment_picture import draw_alignment, printable
from .overview import Overview

_FORMATS = ("png", "svg", "pdf")
_DISTANCE_LABELS = {
    "hamming": "Hamming distance",
    "gap_plus": "Gap +",
    "gap_minus": "Gap \N{MINUS SIGN}",
    "mismatch": "Mismatch",
}
_LANDSCAPE_LABELS = {
    "delta_e": "Δe, nats per column",
    "hamming": "Hamming distance / L",
    "entropy_density": "Entropy / L",
}
_MAX_CURVES = 100  # of single sequences, in a landscape
_MAX_IMAGE_PIXELS = 600  # along each side of a heat map
_MAX_TITLE_LENGTH = 60


class Picture:
    """A figure to draw one of the plots in. Make it before the work, so that a wrong name or library fails at once."""

    def __init__(self, path: StrPath) -> None:
        self._format = os.path.splitext(path)[1][1:].lower()
        if self._format not in _FORMATS:
            raise ScelineError(f"the name of a picture must end in .png, .svg or .pdf, unlike {os.fspath(path)}")
        try:
            from matplotlib.figure import Figure
        except ImportError:
            raise ScelineError("pictures need matplotlib: pip install matplotlib") from None
        self._figure: Any = Figure(layout="constrained", dpi=150)

    def save(self, stream: BinaryIO) -> None:
        """Write the figure in the format that its file name says."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            self._figure.savefig(stream, format=self._format)

    def comparison(self, table: Table) -> None:
        """Draw the table of `sceline compare`: the sorted Δe, and a histogram of each distance."""
        if "delta_e" in table:
            energies, *panels = self._add_panels(1 + len(_DISTANCE_LABELS))
            energies.axhline(0, color="grey", linewidth=0.8)
            energies.plot(np.arange(len(table["name"])) + 1, np.sort(table["delta_e"])[::-1], ".", markersize=4)
            energies.set(xlabel="Sequences, sorted", ylabel="Δe, reference \N{MINUS SIGN} target")
        else:
            panels = self._add_panels(len(_DISTANCE_LABELS))
        bins = np.linspace(0, max(table["hamming"].max(), 0.1), 21)
        for panel, (name, label) in zip(panels, _DISTANCE_LABELS.items(), strict=True):
            panel.sharey(panels[0])
            panel.hist(table[name], bins, log=True)
            panel.set(xlabel=f"{label} / L")
        panels[0].set(ylabel="Sequences", ylim=(0.5, 1.5 * len(table["name"])))

    def landscape(self, table: Table) -> None:
        """Draw the table of `sceline landscape`: its three measures against ε."""
        epsilons = np.unique(table["epsilon"])
        panels = self._add_panels(len(_LANDSCAPE_LABELS))
        for panel, (name, label) in zip(panels, _LANDSCAPE_LABELS.items(), strict=True):
            curves = table[name].reshape(-1, len(epsilons))
            panel.plot(epsilons, curves[:_MAX_CURVES].T, color="grey", alpha=0.3, linewidth=0.6)
            panel.plot(epsilons, curves.mean(axis=0), "o-", markersize=4, label=f"mean of {len(curves)}")
            panel.set(xlabel="ε", ylabel=label)
        panels[-1].legend(frameon=False)

    def posterior(self, name: str, marginals: Doubles) -> None:
        """Draw one sequence's marginals, as `sampling.marginals` gives them."""
        self._figure.set_size_inches(7, 5)
        matches, gaps = self._figure.subplots(1, 2, sharey=True, width_ratios=[8, 1])
        length = len(marginals)
        has_residues = marginals.shape[1] > 1
        match_marginals = marginals[:, 1:] if has_residues else np.zeros_like(marginals)
        self._draw_heat_map(matches, match_marginals, top=1, label="Probability")
        matches.set(xlabel="Residue", ylabel="Column")
        gaps.stairs(marginals[:, 0], np.arange(length + 1) + 0.5, orientation="horizontal", fill=True, color="grey")
        gaps.set(xlabel="P(gap)", xlim=(0, 1))
        self._set_title(matches, name)

    def couplings(self, name: str, norms: Doubles) -> None:
        """Draw the map that `coupling_norms` gives."""
        self._figure.set_size_inches(6, 5)
        panel = self._figure.subplots()
        self._draw_heat_map(panel, norms, top=norms.max() or 1, label="Norm of the coupling, nats")
        panel.set(xlabel="Column", ylabel="Column", aspect="equal")
        self._set_title(panel, name)

    def alignment(self, overview: Overview) -> None:
        """Draw the match columns of an alignment."""
        draw_alignment(self._figure, printable(overview.name, _MAX_TITLE_LENGTH), overview)

    def _add_panels(self, count: int) -> list[Any]:
        self._figure.set_size_inches(2.9 * count, 2.9)
        return list(self._figure.subplots(1, count))

    def _draw_heat_map(self, panel: Any, values: Doubles, top: float, label: str) -> None:
        """Draw a table of values from 0 to `top`, with a colour bar."""
        extent = 0.5, values.shape[1] + 0.5, values.shape[0] + 0.5, 0.5
        # A large table is shrunk by taking maxima, not means, so that a thin line survives.
        for axis, size in enumerate(values.shape):
            values = np.maximum.reduceat(values, np.arange(0, size, size // _MAX_IMAGE_PIXELS + 1), axis)
        image = panel.imshow(values, "Blues", aspect="auto", interpolation="nearest", vmin=0, vmax=top, extent=extent)
        self._figure.colorbar(image, ax=self._figure.axes, label=label)

    def _set_title(self, panel: Any, text: str) -> None:
        panel.set_title(printable(text, _MAX_TITLE_LENGTH), parse_math=False)


@contextmanager
def drawing(path: StrPath | None) -> Iterator[Picture | None]:
    """A Picture that is saved to the path if the block succeeds; None for no path."""
    if path is None:
        yield None
        return
    picture = Picture(path)
    with open_output(path) as stream:
        yield picture
        picture.save(stream)


def coupling_norms(model: FamilyModel) -> Doubles:
    """(L, L): the Frobenius norm of J between residues, in the zero-sum gauge."""
    norms = np.zeros((model.length, model.length))
    for column in range(model.length):
        partners, blocks = coupling_blocks_of(model.hamiltonian.couplings, column)
        between_residues = blocks[:, :-1, :-1]
        blocks = between_residues - between_residues.mean(axis=1, keepdims=True)
        blocks -= blocks.mean(axis=2, keepdims=True)
        norms[column, partners] = norms[partners, column] = np.linalg.norm(blocks, axis=(1, 2))
    return norms
