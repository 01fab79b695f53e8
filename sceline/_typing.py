"""The names from `typing` that the usual `align` needs. Only a type checker gets the real ones, which load slowly."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import IO, Any, BinaryIO, ClassVar, NoReturn, Protocol, TypeVar, cast

    from typing_extensions import dataclass_transform
else:

    class Protocol:
        def __class_getitem__(cls, parameters):
            return cls

    IO = Any = BinaryIO = ClassVar = NoReturn = Protocol

    def TypeVar(name, **settings):
        return Any

    def cast(kind, value):
        return value

    def dataclass_transform(**settings):
        return lambda cls: cls


__all__ = [
    "IO", "TYPE_CHECKING", "Any", "BinaryIO", "ClassVar", "NoReturn", "Protocol", "TypeVar", "cast",
    "dataclass_transform",
]  # fmt: skip
