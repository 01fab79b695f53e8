"""`Frozen` does what a frozen dataclass does, and refuses the declarations that it could not follow."""

import pickle
from functools import cached_property

import pytest

from sceline._frozen import Frozen, as_dict, replace


class Span(Frozen):
    start: int
    stop: int
    strand: str = "+"

    def __post_init__(self):
        if self.start > self.stop:
            raise ValueError("the span is reversed")

    @cached_property
    def length(self):
        return self.stop - self.start


class Table(Frozen, eq=False):
    values: list


def test_fields_are_given_by_position_or_by_name():
    span = Span(1, strand="-", stop=4)
    assert list(as_dict(span).items()) == [("start", 1), ("stop", 4), ("strand", "-")]
    assert repr(Span(1, 4)) == "Span(start=1, stop=4, strand='+')"
    assert Span.field_names == ("start", "stop", "strand")


@pytest.mark.parametrize(
    ("values", "named"),
    [((1,), {}), ((), {"stop": 4}), ((1, 4, "+", 0), {}), ((1, 4), {"start": 1}), ((1, 4), {"step": 1})],
    ids=["last missing", "first missing", "too many", "given twice", "unknown"],
)
def test_a_wrong_call_is_refused(values, named):
    with pytest.raises(TypeError, match="Span takes start, stop, strand"):
        Span(*values, **named)


def test_it_cannot_be_changed_but_can_be_replaced():
    span = Span(1, 4)
    with pytest.raises(AttributeError, match="frozen"):
        span.stop = 5
    with pytest.raises(AttributeError, match="frozen"):
        del span.stop
    assert span.length == 3 and replace(span, stop=9).length == 8 and span.stop == 4
    with pytest.raises(ValueError, match="reversed"):
        replace(span, stop=0)
    with pytest.raises(TypeError):
        replace(span, length=1)


def test_equality_is_by_fields_or_else_by_identity():
    span, table = Span(1, 4), Table([])
    assert span.length == 3  # which is cached, but is no field
    assert span == Span(1, 4) != Span(1, 5) and span != (1, 4, "+")
    assert pickle.loads(pickle.dumps(span)) in {span}
    assert table in {table} and table != Table([])


def test_fields_cannot_be_inherited():
    with pytest.raises(TypeError, match="not inherited"):

        class Exon(Span):
            phase: int = 0


def test_a_required_field_cannot_follow_a_default():
    with pytest.raises(TypeError, match=r"Gene\.name has no default"):

        class Gene(Frozen):
            strand: str = "+"
            name: str
