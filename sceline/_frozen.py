"""Frozen dataclasses for the modules that every command loads.

Importing `dataclasses`, and the code that it generates for each class, would take a third of a short run.
"""

from ._typing import TYPE_CHECKING, Any, ClassVar, dataclass_transform

if TYPE_CHECKING:
    from dataclasses import replace
else:

    def replace(instance, /, **changes):
        """A copy with these fields changed, of a Frozen or of a dataclass."""
        return type(instance)(**as_dict(instance) | changes)


__all__ = ["Frozen", "as_dict", "replace"]


@dataclass_transform(frozen_default=True)
class Frozen:
    """Makes a subclass what `@dataclass(frozen=True)` would. One that holds arrays needs `eq=False`."""

    __match_args__: ClassVar[tuple[str, ...]]  # the names of the fields
    _defaults: ClassVar[dict[str, Any]]  # of every field, in order
    _required: ClassVar[int]  # so many fields come first, and have no default of their own

    def __init_subclass__(cls, eq: bool = True) -> None:
        cls.__match_args__ = tuple(cls.__annotations__)  # type: ignore[misc]
        cls._defaults = {name: vars(cls).get(name) for name in cls.__match_args__}
        cls._required = sum(name not in vars(cls) for name in cls.__match_args__)
        if not eq:
            cls.__eq__, cls.__hash__ = object.__eq__, object.__hash__  # type: ignore[method-assign]

    def __init__(self, *values: Any, **named: Any) -> None:
        names, count, fields = self.__match_args__, len(values), vars(self)
        fields.update(self._defaults)
        fields.update(zip(names, values, strict=False), **named)
        is_whole = all(map(named.__contains__, names[count : self._required]))
        if not is_whole or max(count, len(fields)) > len(names) or not named.keys().isdisjoint(names[:count]):
            raise TypeError(f"{type(self).__name__} takes {', '.join(names)}, each once")
        self.__post_init__()

    def __post_init__(self) -> None:
        """For a subclass to check its fields."""

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"{type(self).__name__} is frozen: `replace` makes a changed copy")

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and as_dict(other) == as_dict(self)

    def __hash__(self) -> int:
        return hash(tuple(as_dict(self).values()))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in as_dict(self).items())})"


def as_dict(instance: Any) -> dict[str, Any]:
    """Its fields by name, in order."""
    return {name: getattr(instance, name) for name in instance.__match_args__}
