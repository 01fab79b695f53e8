"""Notes are told once, in an order that does not depend on how the input was batched."""

import pickle

from sceline._notes import Notes, RunNote, SequenceNote

REMOVED, STUCK = SequenceNote.GAPS_REMOVED, SequenceNote.NOT_CONVERGED


def test_sequences_are_counted_by_kind_across_batches():
    notes, later = Notes(), Notes()
    notes.add(REMOVED, "a")
    later.add_flagged(REMOVED, ["b", "c", "d"], [False, True, True])
    later.add_flagged(STUCK, ["b", "c", "d"], [False, True, False])
    later.remark(RunNote.TRAILING_BYTES, "in.gz has more")
    notes.merge(pickle.loads(pickle.dumps(later)))
    assert notes.lines() == [
        "in.gz has more",
        "1 sequence did not converge (c)",
        "3 sequences had gap symbols or digits, which were removed (first: a)",
    ]
    notes.discard(REMOVED)
    assert (notes.count(REMOVED), notes.count(STUCK), len(notes.lines())) == (0, 1, 2)


def test_a_remark_is_told_once_and_is_known_by_its_kind():
    shown, of_one_seed = [], Notes()
    notes = Notes(on_remark=shown.append)
    of_one_seed.remark(RunNote.NOT_REFINED, "any words")
    for subject in "first", "second", "first":
        notes.merge_about(subject, of_one_seed)
    assert shown == notes.lines() == ["first: any words", "second: any words"]
    assert notes.has_remark(RunNote.NOT_REFINED) and not notes.has_remark(RunNote.RFAM_CUTOFF)
