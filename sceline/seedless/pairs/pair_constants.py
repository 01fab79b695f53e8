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
    """The constants for one alphabet.

    A pair's scores lie between those for distant relatives and those for near ones, by the identity of its anchors.
    """

    distant_gaps: GapOdds
    near_gaps: GapOdds
    near_identity: float  # from which the constants for near relatives hold alone
    # Factors on the log-odds of substitutions. A profile is smooth already, so its factor is the higher.
    distant_sharpness: float
    near_sharpness: float
    profile_sharpness: float
    # Nats for every match, of two sequences and of two profiles. They say how readily dissimilar ends are aligned.
    match_bonus: float
    profile_bonus: float
    profile_gap_factor: float  # on the odds of opening a gap between two profiles
    # From this identity on, ever more positions are taken not to have changed at all, and gaps become rarer.
    conserved_identity: float
    # Nats per residue that the sum over all paths gains on unrelated sequences. A long flank is granted as much.
    chance_gain: float
    # The nats per residue that a stretch must gain to count as related, and for the two to count as close relatives.
    related_gain: float
    close_gain: float


PROTEIN = PairConstants(
    distant_gaps=GapOdds(short_open=0.02, short_extend=0.57, long_open=0.005, long_extend=0.93, ragged_end=0.06),
    near_gaps=GapOdds(short_open=0.02, short_extend=0.5, long_open=0.005, long_extend=0.9, ragged_end=0.06),
    near_identity=0.5,
    distant_sharpness=0.95,
    near_sharpness=0.95,
    profile_sharpness=1.3,
    match_bonus=-0.02,
    profile_bonus=-0.05,
    profile_gap_factor=1.4,
    conserved_identity=0.35,
    chance_gain=0.06,
    related_gain=0.07,
    close_gain=0.62,
)
RNA = PairConstants(
    distant_gaps=GapOdds(short_open=0.007, short_extend=0.5, long_open=0.002, long_extend=0.88, ragged_end=0.005),
    near_gaps=GapOdds(short_open=0.01, short_extend=0.5, long_open=0.002, long_extend=0.88, ragged_end=0.01),
    near_identity=0.6,
    distant_sharpness=0.9,
    near_sharpness=0.85,
    profile_sharpness=1.3,
    match_bonus=0.0,
    profile_bonus=-0.15,
    profile_gap_factor=1.0,
    conserved_identity=0.5,
    chance_gain=0.02,
    related_gain=0.07,
    close_gain=0.62,
)
DNA = PairConstants(
    distant_gaps=GapOdds(short_open=0.02, short_extend=0.55, long_open=0.006, long_extend=0.9, ragged_end=0.005),
    near_gaps=GapOdds(short_open=0.02, short_extend=0.45, long_open=0.005, long_extend=0.9, ragged_end=0.01),
    near_identity=0.8,
    distant_sharpness=1.05,
    near_sharpness=1.25,
    profile_sharpness=1.2,
    match_bonus=-0.03,
    profile_bonus=-0.2,
    profile_gap_factor=1.0,
    conserved_identity=0.5,
    chance_gain=0.045,
    related_gain=0.07,
    close_gain=0.55,
)
PAIR_CONSTANTS = {"amino": PROTEIN, "rna": RNA, "dna": DNA}
