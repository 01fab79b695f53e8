"""`Frozen`, the base class of every private record of the package.

It stands in for `@dataclass(frozen=True)`. Importing `dataclasses`, and compiling the code that it writes for each
class, would add a third to a short run. Only the two public results, `Alignment` and `Domain`, are real dataclasses.
"""

from __future__ import annotations

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, ClassVar, dataclass_transform
else:

    def dataclass_transform(**settings):
        """The real decorator also leaves the class as it is. It tells mypy to check subclasses as dataclasses."""
        return lambda cls: cls


__all__ = ["Frozen", "as_dict", "replace"]


@dataclass_transform(frozen_default=True)
class Frozen:
    """A record whose fields are the annotated names of the subclass, and cannot be set after it is made.

    Two records are equal if their fields are. A subclass that holds arrays is declared with `eq=False`, and is then
    equal only to itself. A subclass cannot be subclassed again, and its fields with defaults come last.
    """

    field_names: ClassVar[tuple[str, ...]]
    _name_set: ClassVar[frozenset[str]]
    _defaults: ClassVar[dict[str, Any]]

    def __init_subclass__(cls, eq: bool = True) -> None:
        if cls.__bases__ != (Frozen,):
            raise TypeError(f"{cls.__name__} must derive from Frozen alone, as fields are not inherited")
        cls.field_names = tuple(cls.__annotations__)
        cls._name_set = frozenset(cls.field_names)
        cls._defaults = {}
        for name in cls.field_names:
            if name in vars(cls):
                cls._defaults[name] = vars(cls)[name]
            elif cls._defaults:
                raise TypeError(f"{cls.__name__}.{name} has no default, and so cannot follow a field that has one")
        if not eq:
            cls.__eq__ = object.__eq__  # type: ignore[method-assign]
            cls.__hash__ = object.__hash__  # type: ignore[method-assign]

    def __init__(self, *values: Any, **named: Any) -> None:
        given = dict(zip(self.field_names, values, strict=False), **named) if values else named
        fields = self._defaults | given
        has_surplus = len(given) < len(values) + len(named)  # too many values, or two for one field
        if has_surplus or fields.keys() != self._name_set:
            raise _wrong_fields(self)
        object.__setattr__(self, "__dict__", fields)
        self.__post_init__()

    def __post_init__(self) -> None:
        """For a subclass to check its fields."""

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"{type(self).__name__} is frozen: `replace` makes a changed copy")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"{type(self).__name__} is frozen")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and as_dict(other) == as_dict(self)

    def __hash__(self) -> int:
        return hash(tuple(as_dict(self).values()))

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={value!r}" for name, value in as_dict(self).items())
        return f"{type(self).__name__}({fields})"


def _wrong_fields(record: Frozen) -> TypeError:
    return TypeError(f"{type(record).__name__} takes {', '.join(record.field_names)}, each once")


def as_dict(record: Frozen) -> dict[str, Any]:
    """The fields of a record by name, in the order of their declaration."""
    values = vars(record)
    return {name: values[name] for name in record.field_names}


if TYPE_CHECKING:
    # It does the same as ours below, and mypy checks the names and types of the changes only under this name.
    from dataclasses import replace
else:

    def replace(record, /, **changes):
        """A copy of the record with these fields changed."""
        fields = vars(record)
        if len(fields) > len(record.field_names):  # it has cached properties, which the copy must not take over
            fields = as_dict(record)
        if not changes.keys() <= record._name_set:
            raise _wrong_fields(record)
        # This is the inner loop of a search with many hits, and twice as fast as calling the class.
        copy = object.__new__(type(record))
        object.__setattr__(copy, "__dict__", fields | changes)
        copy.__post_init__()
        return copy
