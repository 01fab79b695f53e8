"""Declares an option once: as a field of a record, as a flag with its help, and as a keyword of the Python calls.

    class SearchSettings(Frozen):
        delta: int = option("stages", 20, "residues around a candidate (default: 20)")

That gives `settings.delta`, `--delta N` in the section "stages" of the help, and `model.search(delta=...)`. The
annotation says how the flag is read: a bool is a switch, an int or a float is a number, and all else is text.
"""

from __future__ import annotations

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping
    from typing import Any

    from ._frozen import Frozen

_by_record: dict[type, dict[str, Declaration]] = {}


class Declaration:
    """What `option` makes. Once its class is defined, the class has the plain default in its place."""

    def __init__(self, section: str, default: object, help: str | dict[str, tuple[str, str]], flag: dict[str, Any]):
        self.section, self.default, self.help, self.flag = section, default, help, flag

    def __set_name__(self, record: type, name: str) -> None:
        _by_record.setdefault(record, {})[name] = self
        setattr(record, name, self.default)


def option(section: str, default: object, help: str | dict[str, tuple[str, str]], **flag: Any) -> Any:
    """Declare a field as an option. Type checkers take the result for the value itself.

    If each value has a flag of its own, `help` gives the value and the help of each flag. The keywords are further
    fields of `Option` in cli/parser.py, such as `metavar`. A new option needs `since=(0, 4)`, with the coming release.
    """
    return Declaration(section, default, help, flag)


def declarations_of(record: type[Frozen]) -> dict[str, Declaration]:
    """The options among a record's fields, by their names."""
    return _by_record[record]


def record_from[Record: Frozen](record: type[Record], values: Mapping[str, Any]) -> Record:
    """The record of those values that are its fields and are not None, from a command line or a call's `locals()`."""
    return record(**{name: values[name] for name in record.field_names if values.get(name) is not None})


# What several commands have.
CPU_HELP = "threads (default: the available cores)"
ENDS_HELP = "auto (default) follows the evidence; whole expects whole domains; local is as free as HMMER"
TRANSLATE = option("coding DNA", False, "the sequences are DNA that codes for the proteins, in any frame", since=(0, 3))
GENCODE = option("coding DNA", None, "the number of NCBI's genetic code (default: 1)", since=(0, 3))
