"""What the engine gives back."""

from __future__ import annotations

from .._frozen import Frozen

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .._types import DoubleBuffer, FlagBuffer, FloatBuffer, IntBuffer


class Paths(Frozen, eq=False):
    """The engine's result for a batch. Each array has an entry per sequence, but for `posteriors`."""

    pointers: IntBuffer  # (sequences, columns): the 1-based residue in each column, or 0 for a gap
    posteriors: FloatBuffer  # per residue of the batch: that it is in its column, or in none if it has none
    free_entropy: DoubleBuffer  # Φ in nats; minus infinity for a sequence that has no path
    energy: DoubleBuffer  # of the path found, in nats
    converged: FlagBuffer
    iterations: IntBuffer
    fell_back: FlagBuffer  # to Viterbi, because the likeliest states of the columns are not a path
    membership: DoubleBuffer  # from 0 for an unrelated sequence to 1 for a member; always 1 for the paper's model
    internal_energy: DoubleBuffer  # U, and S = Φ + βU; NaN unless asked for
    entropy: DoubleBuffer
    # If asked for, the first and the last residue, from 1, that Φ rests on. A distant member's path may reach further.
    scored_from: IntBuffer
    scored_to: IntBuffer
