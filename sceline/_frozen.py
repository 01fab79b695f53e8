"""Frozen dataclasses for the modules that every command loads.

Importing `dataclasses`, and the code that it generates for each class, would take a third of a short run.
"""

from typing import TYPE_CHECKING, Any, ClassVar

if TYPE_CHECKING:
    from dataclasses import replace

    from typing_extensions import dataclass_transform
else:

    def dataclass_transform(**settings):
        """Only type checkers need it."""
        return lambda cls: cls

    def replace(instance, /, **changes):
        """A copy with these fields changed, of a Frozen or of a dataclass."""
        return type(instance)(**as_dict(instance) | changes)


__all__ = ["Frozen", "as_dict", "replace"]


@dataclass_transform(frozen_default=True)
class Frozen:
    """Makes a subclass what `@dataclass(frozen=True)` would. One that holds arrays needs `eq=False`."""

    __match_args__: ClassVar[tuple[str, ...]]  # the names of the fields
    _defaults: ClassVar[dict[str, Any]]

    def __init_subclass__(cls, eq: bool = True) -> None:
        cls.__match_args__ = tuple(cls.__annotations__)  # type: ignore[misc]
        cls._defaults = {name: vars(cls)[name] for name in cls.__match_args__ if name in vars(cls)}
        if not eq:
            cls.__eq__, cls.__hash__ = object.__eq__, object.__hash__  # type: ignore[method-assign]

    def __init__(self, *values: Any, **named: Any) -> None:
        names = self.__match_args__
        given = dict(zip(names, values, strict=False), **named)
        fields = self._defaults | given
        if len(given) != len(values) + len(named) or fields.keys() != set(names):
            raise TypeError(f"{type(self).__name__} takes {', '.join(names)}, each once")
        vars(self).update({name: fields[name] for name in names})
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
