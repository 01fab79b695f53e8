"""The tuned constants of a model's scores. bin/fit-constants refits them by cross-validation inside training seeds.

Each constant is written as `tuned(value for proteins, value for nucleotides)`, and that script rewrites these lines in
place. `PROTEIN` and `NUCLEIC`, at the end, hold the same classes with plain numbers.

A name that ends in `_rows` is the weight of a prior as a pseudocount, in rows of the seed. Scores are in nats.
"""

from __future__ import annotations

from .._frozen import Frozen, as_dict
from ..model.alphabet import Alphabet
from ..model.family import Inference, ScoringModel
from ..model.hamiltonian import Hamiltonian

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Tuning(Frozen):
    """One constant's values for each kind of model, and how a refit may move them."""

    # For proteins, then for nucleotides, and in some classes the same again for plain profiles. None is unused.
    values: tuple[float | None, ...]
    most: float  # the upper bound of a refit
    pace: float  # a step of a refit multiplies the value by the round's factor to this power


def tuned(*values: float | None, most: float = float("inf"), pace: float = 1) -> Any:
    """Declare a constant. The result is a Tuning, which type checkers take for the number itself."""
    return Tuning(values, most, pace)


class ChainConstants(Frozen):
    """The priors with which learn/anchored/chain.py turns counts into scores."""

    # Residues. A column's frequencies are mixed with a copy that is smoothed by the substitution matrix.
    residue_rows: float = tuned(80, 4)  # the weight of that copy
    smoothing: float = tuned(0.68, 0.1, most=1, pace=0.15)  # the share that stays smoothed however deep the seed is
    # The prior of the steps out of a match: its weight, and the probabilities of opening a gap and an insertion.
    open_rows: float = tuned(1.25, 5)
    gap_open: float = tuned(0.01, 0.01, most=0.3)
    insert_open: float = tuned(0.02, 0.0025, most=0.3)
    # The prior of the steps out of a gap: its weight, the probability of going on, and else that of an insertion.
    gap_rows: float = tuned(2, 2)
    gap_extension: float = tuned(0.5, 0.5, most=0.95, pace=0.25)
    insert_after_gap: float = tuned(0.05, 0.05, most=0.5)
    # The prior of an insertion's length: its weight, and the mean number of residues after the first.
    insert_rows: float = tuned(0.5, 1)
    insert_extension: float = tuned(1, 1)
    # All steps.
    spread: float = tuned(0.05, 0.05)  # how much the steps out of a match in nearby columns count
    step_scale: float = tuned(0.75, 1, pace=0.1)  # a factor on the log-probabilities of all steps
    # The prior of the column that holds a row's first or last match.
    end_rows: float = tuned(10, 10)
    short_end: float = tuned(0.02, 0.02, most=0.5)  # the prior of one outer gap; each further one halves it


class EndConstants(Frozen):
    """The priors of ends and long insertions, for end_terms.py.

    A prior is relative to that of a path that ends at the model's own end, with no residue beyond it. One that is
    marked "shared" is divided among the columns.
    """

    # The values are for: a built protein model, a built nucleotide model, and a plain profile of each.
    long_opening: float = tuned(9, 10, 11, 12, pace=0.1)  # the cost of a long insertion, anywhere
    flank: float = tuned(0.02, 0.025, 0.02, 0.02, most=1)  # a factor for residues beyond an end
    fragment: float = tuned(9, 0.8, 0.8, 0.8)  # shared: stopping inside the model, where the sequence stops
    partial: float = tuned(1, 0.1, 0.4, 2)  # shared: stopping inside the model, with residues beyond
    # The decision on ends weighs two hypotheses. In the first, the domain is all there, as far as the sequence goes.
    whole_fragment: float = tuned(3, 0.4, 0.472, 0.02)  # as `fragment`
    whole_partial: float = tuned(0.1, 0.1, 0.04, 0.0782)  # as `partial`
    whole_flank: float = tuned(0.0402, 0.033, 0.024, 0.0163, most=1)  # as `flank`
    # In the second, there is only a piece of it.
    piece_fragment: float = tuned(1.6, 2, 1.44, 0.315)  # shared: an end where the sequence stops
    piece_partial: float = tuned(0.159, 0.05, 0.0685, 0.095)  # shared: an end with residues beyond
    piece_natural: float = tuned(0.0148, 0.005, 0.00936, 0.002)  # an end at the model's own end, with residues beyond
    # An end's prior goes as this power of the share of the columns that it keeps.
    piece_taper: float = tuned(0.938, 1.5, 1.08, 2, most=2, pace=0.6)
    # Members fit better than smoothed scores expect. So in that decision, a column's gain on random sequence is
    # computed with all scores times `sharpness`, and divided by it again. The column pays the share `charge` of that.
    sharpness: float = tuned(1.5, 1.05, 1.02, 1, pace=0.1)
    charge: float = tuned(1, 0.81, 1, 0.78, pace=0.15)
    # Residues are judged against the sequence's own composition, plus this many residues of the background.
    background_weight: float = tuned(600, 400, 328, 263)


class DistantConstants(Frozen):
    """The hypothesis of a distant member, for distant_scores.py."""

    # The values are for: a built protein model, a built nucleotide model, and a plain profile of each.
    # Its fields and steps are the model's times these scales. Each column is then mixed with the background.
    field_scale: float = tuned(1.25, 0.8, 1.15, 0.94, pace=0.12)
    background_share: float = tuned(0.139, 0.1, 0.316, 0.293, most=0.9, pace=0.4)  # of each column's residues
    step_scale: float = tuned(0.919, 0.9, 0.774, 0.866, pace=0.1)
    long_opening: float = tuned(7.49, 10, 7.49, 8.93, pace=0.1)  # this and the next three are as in EndConstants
    flank: float = tuned(0.1, 0.05, 0.0459, 0.009, most=1)
    fragment: float = tuned(4, 1, 4.09, 3.24)
    partial: float = tuned(0.02, 0.002, 0.02, 0.002)
    beam_share: float = tuned(0.565, 0.7, 0.636, 0.7, most=0.7, pace=0.2)  # of the model's beam
    # The evidence for it: see Distant and DistanceWeights in model/hamiltonian.py.
    sharpness: float = tuned(1.65, 1.3, 1.39, 1.33, pace=0.1)
    prior: float = tuned(0.2, 0.1, 0.1, 1.04)  # as odds
    score_weight: float = tuned(0.65, 0.4, 0.65, 0.792, pace=0.4)
    fit_weight: float = tuned(1.03, 0.5, 0.81, 0.238, pace=0.4)
    match_weight: float = tuned(0.12, 0.02, 0.0854, 0.0453, pace=0.4)
    flank_weight: float = tuned(0.08, 0.1, 0.08, 0.06, pace=0.3)


class BasePairConstants(Frozen):
    """The constants for scoring base pairs, and for finding helices in a seed without SS_cons."""

    mismatch: float = tuned(None, 0.04, most=1)  # the odds of a non-pair to a Watson-Crick pair, in a helix
    wobble: float = tuned(None, 0.4, most=1)  # the odds of G-U to a Watson-Crick pair
    prior_rows: float = tuned(None, 20)  # the weight of the prior that the two columns are complementary
    smoothing: float = tuned(None, 0.1, most=1, pace=0.15)  # the share that stays the prior's however deep the seed is
    # A distant relative keeps the pairing, not the bases. So the prior follows the columns' own bases only weakly,
    # and the fields of paired columns are flattened.
    conservation: float = tuned(None, 0.25, most=1)  # the power of the columns' own frequencies in the prior
    field_scale: float = tuned(None, 0.5, pace=0.2)
    # Log-odds couplings are negative on average, which would favour deleting a helix that is not yet in register.
    centring: float = tuned(None, 0.5, most=1, pace=0.3)  # the share of that average that is taken off
    both_gaps: float = tuned(None, 1)  # the gain of two gaps, as partners tend to be lost together
    one_gap: float = tuned(None, 1)  # the cost of a gap opposite a base
    coupling_scale: float = tuned(None, 0.87, pace=0.1)
    # For finding helices. Rows are relatives, so their evidence saturates at that of a few independent ones.
    independent_rows: float = tuned(None, 5)
    complement_weight: float = tuned(None, 1.6, pace=0.3)  # of complementarity, where covariation has 1
    pair_cost: float = tuned(None, 0.5)  # taken off the score of each pair of columns
    helix_cost: float = tuned(None, 6, pace=0.3)  # the score that a stack of pairs needs, in a short model

    def pairing_weights(self) -> list[list[float]]:
        """The odds of each two bases in a helix, to those of a Watson-Crick pair. The order is A, C, G, U."""
        none, wobble = self.mismatch, self.wobble
        return [[none, none, none, 1], [none, none, 1, none], [none, 1, none, wobble], [1, none, wobble, none]]


class CouplingConstants(Frozen):
    """The constants of the patterns and of the further pairs, in learn/anchored/."""

    gap_feature: float = tuned(2, 2, pace=0.3)  # the size of an inner gap's feature, in a pattern
    residue_feature: float = tuned(1.87, 1.73, pace=0.2)  # the size of a residue's features
    pattern_scale: float = tuned(1.3, 0.2, pace=0.4)  # a factor on the couplings that the patterns give
    pattern_penalty: float = tuned(700, 300)  # a component with this variance is shrunk by half
    pair_penalty: float = tuned(30, 30)  # L2, on the further pairs


class CalibrationConstants(Frozen):
    """The default weights of the logistic regression that gives PP, for a residue in a column and for one in none.

    The log-odds of PP are `odds` times those of the residue's marginal, plus `constant`, plus `fit` times its
    sequence's score per column. See learn/validation/pp_evidence.py.
    """

    matched_odds: float = tuned(0.887, 0.866)
    matched_constant: float = tuned(0.057, -0.051)
    matched_fit: float = tuned(-0.309, 1.334)
    unmatched_odds: float = tuned(0.939, 0.955)
    unmatched_constant: float = tuned(-0.311, -0.606)
    unmatched_fit: float = tuned(1.348, 1.225)


class Constants(Frozen):
    """All the groups of constants, with the values for proteins or those for nucleotides."""

    chain: ChainConstants
    ends: EndConstants
    plain_ends: EndConstants
    distant: DistantConstants
    plain_distant: DistantConstants
    base_pairs: BasePairConstants
    couplings: CouplingConstants
    calibration: CalibrationConstants


_PLAIN_OFFSET = 2  # in Tuning.values, from a built model's value to that of a plain profile


def _group_with_values[Group: Frozen](group: type[Group], index: int) -> Group:
    """An instance of one of the classes above, with each constant's value at this index of its Tuning."""
    return group(*(getattr(group, name).values[index] for name in group.field_names))


def _constants_with_values(index: int) -> Constants:
    return Constants(
        chain=_group_with_values(ChainConstants, index),
        ends=_group_with_values(EndConstants, index),
        plain_ends=_group_with_values(EndConstants, index + _PLAIN_OFFSET),
        distant=_group_with_values(DistantConstants, index),
        plain_distant=_group_with_values(DistantConstants, index + _PLAIN_OFFSET),
        base_pairs=_group_with_values(BasePairConstants, index),
        couplings=_group_with_values(CouplingConstants, index),
        calibration=_group_with_values(CalibrationConstants, index),
    )


PROTEIN = _constants_with_values(index=0)
NUCLEIC = _constants_with_values(index=1)

_BEAM_NATS = 8.0
# A plain protein profile is more often solved again as a distant member, and so saves on the first solution.
_PLAIN_PROTEIN_BEAM_NATS = 7.5


def constants_for(alphabet: Alphabet) -> Constants:
    """The tuned constants of this alphabet. DNA and RNA share theirs."""
    return NUCLEIC if alphabet.is_nucleic else PROTEIN


def default_inference(alphabet: Alphabet, is_plain: bool = False) -> Inference:
    """The default settings of the iteration for a new anchored model, or if `is_plain` for a plain profile."""
    calibration = tuple(as_dict(constants_for(alphabet).calibration).values())
    if alphabet.is_nucleic and not is_plain:
        # Base pairs can overturn what the chain prefers, so the iteration starts at a lower β, and in a wider beam.
        return Inference(
            betas=(0.6, 1.0), beam=11.0, widening=9.0, widen_from=9.0, decoder="mea", calibration=calibration
        )
    beam = _PLAIN_PROTEIN_BEAM_NATS if is_plain and not alphabet.is_nucleic else _BEAM_NATS
    return Inference(betas=(1.0,), beam=beam, decoder="mea", calibration=calibration)


def usual_model(hamiltonian: Hamiltonian, alphabet: Alphabet) -> ScoringModel:
    """A Hamiltonian that was just learned, with the `default_inference` of its alphabet."""
    return ScoringModel(alphabet, hamiltonian, default_inference(alphabet))
