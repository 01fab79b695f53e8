"""The tuned constants of the pair HMM. docs/msa.md says on what they were chosen."""

from ..._frozen import Frozen


class GapOdds(Frozen):
    """The odds of opening and of extending a short gap and a long one, and of leaving a few residues out at an end."""

    short_open: float
    short_extend: float
    long_open: float
    long_extend: float
    ragged_end: float


class PairConstants(Frozen):
    """The scores go from those of distant relatives to those of near ones, by the identity of a pair's anchors."""

    distant: GapOdds
    near: GapOdds
    near_from: float  # the identity from which `near` holds alone
    # Factors on the log-odds of substitutions. A profile is smooth already, so its factor is the higher.
    distant_sharpness: float
    near_sharpness: float
    profile_sharpness: float
    # Nats for every match. They say how readily ends that are hardly alike are aligned.
    match_bonus: float
    profile_bonus: float
    profile_gap_factor: float
    # From this identity on, ever more positions are taken not to have changed at all, and gaps become rarer.
    conserved_from: float
    # Nats per residue that the sum over all paths gains on unrelated sequences. A long flank is granted as much.
    drift: float
    # The nats per residue that a stretch must gain to count as related, and that those of a close relative do.
    related_gain: float
    clear_gain: float


PROTEIN = PairConstants(
    distant=GapOdds(0.02, 0.57, 0.005, 0.93, 0.06),
    near=GapOdds(0.02, 0.5, 0.005, 0.9, 0.06),
    near_from=0.5,
    distant_sharpness=0.95,
    near_sharpness=0.95,
    profile_sharpness=1.3,
    match_bonus=-0.02,
    profile_bonus=-0.05,
    profile_gap_factor=1.4,
    conserved_from=0.35,
    drift=0.06,
    related_gain=0.07,
    clear_gain=0.62,
)
RNA = PairConstants(
    distant=GapOdds(0.007, 0.5, 0.002, 0.88, 0.005),
    near=GapOdds(0.01, 0.5, 0.002, 0.88, 0.01),
    near_from=0.6,
    distant_sharpness=0.9,
    near_sharpness=0.85,
    profile_sharpness=1.3,
    match_bonus=0.0,
    profile_bonus=-0.15,
    profile_gap_factor=1.0,
    conserved_from=0.5,
    drift=0.02,
    related_gain=0.07,
    clear_gain=0.62,
)
DNA = PairConstants(
    distant=GapOdds(0.02, 0.55, 0.006, 0.9, 0.005),
    near=GapOdds(0.02, 0.45, 0.005, 0.9, 0.01),
    near_from=0.8,
    distant_sharpness=1.05,
    near_sharpness=1.25,
    profile_sharpness=1.2,
    match_bonus=-0.03,
    profile_bonus=-0.2,
    profile_gap_factor=1.0,
    conserved_from=0.5,
    drift=0.045,
    related_gain=0.07,
    clear_gain=0.55,
)
PAIR_CONSTANTS = {"amino": PROTEIN, "rna": RNA, "dna": DNA}
