"""Turns a covariance model into the scores that the engine aligns with. See "Covariance models" in docs/method.md."""

import math

from .._arrays import array_of
from .._frozen import Frozen, replace
from ..formats.profiles.profile import MIN_PROBABILITY, Profile
from ..model.covariance import BASES, MATL, MATP, MATR, CovarianceModel
from ..model.family import FamilyModel
from ..model.hamiltonian import DI, DM, II, MD, Couplings, Hamiltonian
from .constants import NUCLEIC, Constants, default_inference
from .distant_scores import with_distant_scores
from .end_terms import whole_mode_fragment_prior, with_end_terms
from .profile_chain import profile_chain, summary_of_profile

_PARTICLES = 256  # fewer than in a build, as they are drawn each time the file is opened
_LETTERS = BASES + 1  # with the gap
_BASE_PAIRS = [(left, right) for left in range(BASES) for right in range(BASES)]


class Scales(Frozen):
    """How a covariance model's probabilities become scores. bin/fit-cm-scales fits these inside training seeds."""

    # A distant relative keeps the pairing, not the bases. So the fields of paired columns are flattened.
    paired_field: float = 0.7
    single_smoothing: float = 0.17  # the share of an unpaired column's bases that is uniform
    pair_smoothing: float = 0.15  # the share of a pair's bases that is a built model's prior
    gap_opening: float = 1.5  # a factor on the filter's probability of opening a gap
    distant_prior: float = 1.5  # in place of a built model's

    def constants(self) -> Constants:
        """A built model's constants, with this prior of a distant member."""
        return replace(NUCLEIC, distant=replace(NUCLEIC.distant, prior=self.distant_prior))


FITTED_SCALES = Scales()


def covariance_model(profile: Profile, scales: Scales = FITTED_SCALES) -> FamilyModel:
    """The model of a filter profile's `covariance`, with its end terms and distant hypothesis."""
    assert profile.covariance
    alphabet, constants = profile.alphabet, scales.constants()
    bare = _bare_hamiltonian(profile.covariance, profile, scales)
    fragment_prior = whole_mode_fragment_prior(alphabet, is_plain=False)
    hamiltonian = with_end_terms(bare, alphabet, constants.ends, fragment_prior, _PARTICLES)
    return FamilyModel(
        name=profile.name,
        kind="anchored",
        source="covariance",
        alphabet=alphabet,
        hamiltonian=with_distant_scores(hamiltonian, alphabet, constants, is_plain=False),
        # With these smoother scores, a second and wider lattice triples the time, and lowers no error in the folds.
        inference=replace(default_inference(alphabet), widening=0.0),
        profile=profile.text,
        seed=summary_of_profile(profile),
        covariance=profile.covariance,
    )


def _bare_hamiltonian(covariance: CovarianceModel, profile: Profile, scales: Scales) -> Hamiltonian:
    """The fields and couplings of the covariance model's emissions, with the steps of its filter."""
    fields: list[list[float]] = [[] for _ in range(covariance.length)]
    blocks: list[float] = []
    for node in covariance.nodes:
        emissions = covariance.emissions[node.first_state].tolist()
        if node.kind in (MATL, MATR):
            smoothed = _mixed(emissions[:BASES], [1 / BASES] * BASES, scales.single_smoothing)
            fields[node.left if node.kind == MATL else node.right] = _fields(smoothed, scale=1)
        elif node.kind == MATP:
            joint = _mixed(emissions, _pair_prior(emissions), scales.pair_smoothing)
            left, right = _marginals(joint)
            fields[node.left] = _fields(left, scales.paired_field)
            fields[node.right] = _fields(right, scales.paired_field)
            blocks += _block(joint)
    pairs = covariance.pairs
    couplings = Couplings(
        pairs=array_of([column for pair in pairs for column in pair], "i", (len(pairs), 2)),
        blocks=array_of(blocks, "f", (len(pairs), _LETTERS, _LETTERS)),
        outer_gaps=False,  # a fragment must not pay for the columns that it lacks
    )
    chain = profile_chain(profile)
    steps = chain.transitions.tolist()
    for row in steps:
        row[MD] += math.log(scales.gap_opening)
        # A profile has no step from a gap to an insertion. In a variable loop its usual price would be next to nothing.
        insertion_end = math.log(max(1 - math.exp(row[II]), MIN_PROBABILITY))
        row[DI] = min(row[DI], row[DM] + math.log(NUCLEIC.chain.insert_after_gap) + insertion_end)
    chain = replace(
        chain,
        fields=array_of([field for row in fields for field in row], "f", chain.fields.shape),
        transitions=array_of([step for row in steps for step in row], "f", chain.transitions.shape),
    )
    return Hamiltonian(chain, couplings)


def _mixed(probabilities: list[float], prior: list[float], share: float) -> list[float]:
    pairs = zip(probabilities, prior, strict=True)
    return [max((1 - share) * own + share * other, MIN_PROBABILITY) for own, other in pairs]


def _marginals(joint: list[float]) -> tuple[list[float], list[float]]:
    """The probabilities of the left base and of the right one, from the 16 of a pair."""
    left = [sum(joint[BASES * base : BASES * (base + 1)]) for base in range(BASES)]
    return left, [sum(joint[base::BASES]) for base in range(BASES)]


def _pair_prior(joint: list[float]) -> list[float]:
    """Complementary bases, which follow the two columns' own only weakly."""
    tuned = NUCLEIC.base_pairs
    left, right = _marginals(joint)
    odds = tuned.pairing_weights()
    weights = [(left[a] * right[b] + MIN_PROBABILITY) ** tuned.conservation * odds[a][b] for a, b in _BASE_PAIRS]
    total = sum(weights)
    return [weight / total for weight in weights]


def _fields(probabilities: list[float], scale: float) -> list[float]:
    """A column's log-odds against a uniform background, and 0 for the gap."""
    return [*(scale * math.log(BASES * each) for each in probabilities), 0.0]


def _block(joint: list[float]) -> list[float]:
    """The couplings of a base pair, row by row, as learn/anchored/base_pairs.py makes them from counts."""
    tuned = NUCLEIC.base_pairs
    left, right = _marginals(joint)
    log_odds = {(a, b): math.log(joint[BASES * a + b] / (left[a] * right[b])) for a, b in _BASE_PAIRS}
    mean = sum(left[a] * right[b] * log_odds[a, b] for a, b in _BASE_PAIRS)
    block = []
    for a in range(BASES):
        block += [*(log_odds[a, b] - tuned.centring * mean for b in range(BASES)), -tuned.one_gap]
    block += [-tuned.one_gap] * BASES + [tuned.both_gaps]
    return [tuned.coupling_scale * each for each in block]
