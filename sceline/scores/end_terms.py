"""Gives a bare chain its end terms, which score where a domain starts and stops, and its long insertions.

A path may have its first and its last match in any column. Each of these two ends adds a term to the score:

    end term = log prior of such an end - its share of the gain on random sequence - a normalising constant

The gain (gains.py) is what the columns between the ends would earn by chance. With it taken off, the score is a
log-odds ratio, and a path cannot win by merely spanning more columns.

An end is FLUSH if the sequence stops there, and FLANKED if residues lie beyond it. There are three ways to end:

    natural   The path goes on through nothing but gaps to the model's own end. A bare chain has only these ends.
    fragment  The domain is cut short because the sequence stops.
    partial   The domain is cut short, and unrelated residues follow.

A model gets several tables of end terms, with different priors for these ways. Each has the shape (2, L, 2), and is
indexed by BEGIN or END, the column, and FLUSH or FLANKED.

    chain.begin, chain.end  The score's own, with which `--ends auto` aligns.
    ends.whole, ends.local  What `--ends whole` and `--ends local` use in their place.
    ends.hypotheses         One table for "the domain is all there", and one for "there is only a piece of it".

"Whole" thus names two things. The *whole mode* is `--ends whole`, whose priors are the constants below. The *whole
hypothesis* belongs to `--ends auto`, and its priors are `EndConstants.whole_...`. `Hamiltonian.with_ends` picks the
tables for a mode.

With `--ends auto`, engine/_ends.pyx takes the *decision on ends* after the iteration. It recomputes the marginals with
each hypothesis's table, and averages the two results, weighted by their partition functions. See docs/method.md.
"""

from .._arrays import array_of, from_bytes, zeros
from .._frozen import replace
from ..model.alphabet import Alphabet
from ..model.hamiltonian import Ends, Hamiltonian
from ._terms import log_total_and_reach, long_insertions, natural_or_cut_priors, piece_priors, subtract_gains
from .constants import EndConstants
from .gains import BEGIN, END, full_length_gain, random_gains, uncoupled_gains

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .._types import DoubleBuffer, FloatBuffer

PARTICLES = 512  # the random paths with which the gain of the couplings is estimated
# The priors of `--ends whole`, in the units of EndConstants. They are those of model format 1, and so are not refitted.
WHOLE_MODE_FLANK_PRIOR = 1 / 30
WHOLE_MODE_PARTIAL_PRIOR = 0.02
WHOLE_MODE_FRAGMENT_PRIOR = 0.8
_BUILT_PROTEIN_FRAGMENT_PRIOR = 9.0


def whole_mode_fragment_prior(alphabet: Alphabet, is_plain: bool) -> float:
    """The prior of a fragment under `--ends whole`. A built protein model has its own, as its steps are scaled."""
    return WHOLE_MODE_FRAGMENT_PRIOR if is_plain or alphabet.is_nucleic else _BUILT_PROTEIN_FRAGMENT_PRIOR


def with_end_terms(
    bare: Hamiltonian, alphabet: Alphabet, tuned: EndConstants, whole_mode_fragment: float, particles: int = PARTICLES
) -> Hamiltonian:
    """The Hamiltonian with long insertions and all its tables of end terms.

    The `begin` and `end` of the bare chain are the log-probabilities of its natural ends. `whole_mode_fragment` is the
    prior of a fragment under `--ends whole`.
    """
    # Long insertions come first, as they add to the gains.
    chain = replace(bare.chain, long_insertions=long_insertions(bare.chain.transitions, tuned.long_opening))
    bare = replace(bare, chain=chain)
    gains = random_gains(bare, alphabet, particles)

    auto_mode_priors = natural_or_cut_priors(chain, tuned.fragment, tuned.partial, tuned.flank)
    whole_mode_priors = natural_or_cut_priors(
        chain, whole_mode_fragment, WHOLE_MODE_PARTIAL_PRIOR, WHOLE_MODE_FLANK_PRIOR
    )
    local_mode_priors = zeros((2, bare.length, 2), "d")  # logarithms, so all ends are equally likely
    auto, auto_reach = _normalised_terms(auto_mode_priors, gains)
    whole, whole_reach = _normalised_terms(whole_mode_priors, gains)
    local, local_reach = _normalised_terms(local_mode_priors, gains)

    sharp_gains = gains if tuned.sharpness == 1 else random_gains(bare, alphabet, particles, tuned.sharpness)
    ends = Ends(
        gains=array_of([*gains[BEGIN], *gains[END]], "f", (2, bare.length)),
        whole=whole,
        whole_reach=whole_reach,
        local=local,
        local_reach=local_reach,
        hypotheses=_hypothesis_terms(bare, tuned, sharp_gains),
        background_weight=tuned.background_weight,
    )
    refund = _coupling_refund(bare, alphabet, gains)
    chain = replace(chain, begin=auto[BEGIN], end=auto[END], reach=auto_reach, refund=refund)
    return replace(bare, chain=chain, ends=ends)


def _normalised_terms(priors: DoubleBuffer, gains: DoubleBuffer) -> tuple[FloatBuffer, float]:
    """End terms with which exp(score) has a mean of at most 1 over random sequences of any length; and their reach.

    The reach is the length in residues beyond which a sequence pays for offering more places to match by chance.
    """
    log_total, reach = log_total_and_reach(priors)
    terms = subtract_gains(priors, gains, share=1, shift=log_total / 2)  # each of the two ends takes half
    return terms, round(reach, 1)


def _hypothesis_terms(bare: Hamiltonian, tuned: EndConstants, sharp_gains: DoubleBuffer) -> FloatBuffer:
    """(hypotheses, 2, L, 2): the end terms of a whole domain and of a piece, for the decision on ends.

    They are not normalised, so the size of a table's priors is also the prior of its hypothesis. `sharp_gains` are the
    gains of sharpened scores: close members fit better than smoothed scores expect, so a column must cost more here.
    """
    whole = natural_or_cut_priors(bare.chain, tuned.whole_fragment, tuned.whole_partial, tuned.whole_flank)
    piece = piece_priors(bare.chain, tuned.piece_fragment, tuned.piece_partial, tuned.piece_natural, tuned.piece_taper)
    tables = [subtract_gains(priors, sharp_gains, share=tuned.charge, shift=0) for priors in (whole, piece)]
    return from_bytes(b"".join(table.tobytes() for table in tables), (len(tables), 2, bare.length, 2), "f")


def _coupling_refund(bare: Hamiltonian, alphabet: Alphabet, gains: DoubleBuffer) -> FloatBuffer | None:
    """(2, L, 2): the part of the gains that is due to the couplings, or None if there are no couplings.

    The engine adds it back to the end terms in the passes that leave the couplings out.
    """
    if bare.couplings.is_empty:
        return None
    chain_gains = uncoupled_gains(bare.chain, alphabet)
    if full_length_gain(chain_gains) > 0:
        differences = [
            gains[side][column] - chain_gains[side][column] for side in (BEGIN, END) for column in range(bare.length)
        ]
        refund: DoubleBuffer = array_of(differences, "d", gains.shape)
    else:
        refund = gains  # the chain alone loses, and no more is given back than was taken off
    # With no priors and a share of -1, this only gives the values the shape of a table of end terms.
    return subtract_gains(zeros((2, bare.length, 2), "d"), refund, share=-1, shift=0)
