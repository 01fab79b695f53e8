"""Every parameter of the engine in one record, and the presets of its callers.

To try a value without a rebuild, set it for a run: SCELINE_SETTINGS="narrow_coupled=7,beam=12" sceline align ...
The kernels read a copy of the numbers, which _settings.pxd lists. Scores and widths are in nats.
"""

from __future__ import annotations

import math
import os

from .._errors import ScelineError
from .._frozen import Frozen, as_dict, replace
from ..model.family import Inference

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

METHODS = ("sce", "meanfield", "chain")


class Settings(Frozen):
    """How the engine aligns."""

    inference: Inference  # what the model stores (model/family.py): `beam`, `widening`, `widen_from`, `breadth` and β

    # What is asked for.
    method: str = "sce"
    exact: bool = False  # keep every path
    ends: str = "auto"  # the end terms to use: see `Hamiltonian.with_ends`
    centres_couplings: bool = True  # of a full Potts model, unless the caller has done so
    calibrated: bool = True  # report PP through the calibration, not as the marginals
    energies: bool = True  # give the energy of each path, and not NaN
    thermodynamics: bool = False  # also give the internal energy and the entropy
    scored_spans: bool = False  # also give `scored_from` and `scored_to`

    # The narrow beam (_iteration.pyx). Its widths are the least that cost no accuracy in cross-validation.
    narrow: bool = False  # use only as much of the beam, and as many iterations, as each sequence is likely to need
    narrow_uncoupled: float = 4.5  # the width between the ends, without long-range couplings
    narrow_coupled: float = 5.5  # and with them
    more_for_ends: float = 3.0
    tolerated_objection: float = 2.5  # of the pairs to the guide's best path; the beam grows by the rest
    unfilled_pair_objection: float = 1.0  # of a pair in which a column has no residue, or an unknown one
    max_spare_residues: int = 20  # with more than these beyond the columns, a long insertion may need the full beam
    first_move_in_tolerances: float = 3.0  # after a first iteration that moves less, a second would change little

    # Widening (_iteration.pyx). A lattice is widened until it has `min_room` beyond the marginals.
    min_room: float = 3.0
    new_room: float = 5.0  # what each stage aims at
    columns_per_shortfall: float = 200.0  # in a longer model, the shortfall counts per so many columns

    # Bounding the lattice (_beam.pyx), as an unrelated or repetitive sequence has very many equally poor paths.
    narrowing: float = 0.75  # the factor on a beam whose lattice would exceed the breadth
    min_width: float = 2.0
    max_tied_edges: int = 1_000_000  # exact ties survive any narrowing: past so many, one best path is kept

    # The iteration (_iteration.pyx, _lattice.pyx and _fields.pyx).
    tolerance: float = 0.1  # converged once no state's probability would move by more in an undamped step
    max_iterations: int = 50  # at the last β
    min_progress: float = 0.9  # a step that is over this share of the one before makes the damping rise
    damping_rise: float = 0.2
    max_damping: float = 0.9  # the paper's
    prune_below: float = 1e-5  # the probability under which an edge is dropped between iterations
    worth_pruning: float = 0.7  # it costs half an iteration, and so must leave at most this share of the edges
    mass_to_keep: float = 0.98  # in each column; a diffuse posterior has no likely edges, and is not pruned
    many_edges: int = 4  # from so many per state, the fields sweep two blocks at a time

    # The decisions on ends (_ends.pyx), on distance (_distance.pyx) and on copies (_workspace.pyx).
    min_moved: float = 0.03  # the ends are not reweighted if less probability would move at each of the two
    min_distant_log_odds: float = -3.0  # under these, a share of 5%, the distant hypothesis is left out
    # Softer scores seldom give more than a weak member has, plus this share of what the model's own have found.
    weak_member_score: float = 6.0
    soft_share: float = 0.5
    max_flank_residues: float = 120.0  # more outside the columns say nothing: the domain lies in a longer sequence
    min_copy_residues: int = 10  # a shorter insertion is not taken for a further copy

    # Membership (_confidence.pyx).
    short_match_columns: int = 10  # chance matches of up to so many columns make the score of unrelated sequence
    margin_over_chance: float = 1.4  # nine in ten unrelated sequences are less far above that score
    min_threshold: float = -4.0  # for ends that leave short matches almost no weight
    distant_threshold: float = -2.0  # for the distant log-odds; below 0, as most sequences that are aligned belong
    sure_path: float = 0.57  # the certainty from which a path speaks for a member, whatever its score
    nats_per_certainty: float = 8.0
    unsure_matches: float = 3.0  # are counted as 0 in that certainty, as a few matches are sure by chance
    distant_discount: float = 0.3  # of that certainty: a distant member's narrow lattice makes every path look surer
    membership_slope: float = 2.0  # per nat; steep, so that a weak member keeps its PP

    def changed(self, changes: dict[str, Any]) -> Settings:
        """A copy with these fields changed. They may be its own, or those of its `inference`."""
        stored = {name: value for name, value in changes.items() if name in Inference.field_names}
        own = {name: value for name, value in changes.items() if name not in stored}
        return replace(self, inference=replace(self.inference, **stored), **own)


_SEARCH = {"narrow": True, "thermodynamics": True, "scored_spans": True}
_LEARN = {"calibrated": False, "centres_couplings": False}
# What each caller of the engine changes.
PRESETS: dict[str, dict[str, Any]] = {
    "align": {"narrow": True},
    "full beam": {},
    "thermodynamics": {"thermodynamics": True},
    "sample": {"thermodynamics": True, "breadth": 6000},  # unlikely paths count too
    "search": _SEARCH,
    # At candidates that are mostly chance. Those have very many equally poor paths, and a narrow beam spares most.
    "first look": _SEARCH | {"beam": 6.0, "widening": 0.0, "max_iterations": 3},
    "learn": _LEARN,
    # Remote rows would widen the beam in most trials, at several times the cost and with the same choice.
    "cross-validate": _LEARN | {"narrow": True, "energies": False, "widening": 0.0, "breadth": 600},
}

# Outside these limits a loop of the engine would not end, or would divide by 0.
_ABOVE_ZERO = ("min_room", "min_width", "narrowing", "columns_per_shortfall", "min_copy_residues")
_BELOW_ONE = ("narrowing", "max_damping")


def changes_from_environment(settings: Settings) -> dict[str, Any]:
    """The numbers and switches that SCELINE_SETTINGS gives, as `name=value` with commas between. A switch is 0 or 1."""
    changes = {}
    for entry in os.environ.get("SCELINE_SETTINGS", "").replace(",", " ").split():
        name, _, text = entry.partition("=")
        usual = (as_dict(settings) | as_dict(settings.inference)).get(name)
        if not isinstance(usual, int | float):
            raise ScelineError(f"SCELINE_SETTINGS: {name} is no number or switch of sceline/engine/settings.py")
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        is_too_low = value <= 0 if name in _ABOVE_ZERO else value < 0 <= usual
        if not abs(value) < 1e9 or is_too_low or (value >= 1 and name in _BELOW_ONE) or type(usual)(value) != value:
            raise ScelineError(f"SCELINE_SETTINGS: {name} cannot be {text!r}")
        changes[name] = type(usual)(value)
    return changes
