"""What pyhmmer gives only in the state that it pickles. That is no public interface, so its version is bounded."""

from typing import Any

from ..._errors import ScelineError

_FILTER_COUNT_KEYS = ("n_past_msv", "n_past_bias", "n_past_vit", "n_past_fwd")


def max_length_of(hmm: Any) -> int:
    """The MAXL of a pyhmmer HMM, or a number below 1 if it has none."""
    return _number_at(hmm.__getstate__(), "max_length")


def set_max_length(hmm: Any, residues: int) -> None:
    """Change the MAXL of a pyhmmer HMM."""
    hmm.__setstate__(hmm.__getstate__() | {"max_length": residues})


def filter_counts_of(hits: Any) -> tuple[int, ...]:
    """How many sequences passed each of the four filters, in the search that gave pyhmmer's TopHits."""
    state = hits.__getstate__()
    return tuple(_number_at(state, "pipeline", key) for key in _FILTER_COUNT_KEYS)


def _number_at(state: Any, *keys: str) -> int:
    try:
        for key in keys:
            state = state[key]
        return int(state)
    except (KeyError, TypeError):
        problem = f"this version of pyhmmer does not give `{keys[-1]}` as sceline expects"
        raise ScelineError(f"{problem}: pip install 'pyhmmer==0.12.*'") from None
