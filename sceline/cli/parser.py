"""Command lines by HMMER's rules: unique prefixes, no option twice, and exit code 1 for a usage error.

Options are declared as for argparse, which lays out the help (help.py). Loading it to parse would slow every call.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from types import SimpleNamespace

from .._errors import ScelineError
from .._frozen import Frozen

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, NoReturn

Arguments = SimpleNamespace  # each option's value under its `dest`


class Exit(ScelineError):
    """An error for which HMMER has an exit code other than 1."""

    def __init__(self, message: str, status: int) -> None:
        super().__init__(message)
        self.status = status


class Option(Frozen, eq=False):
    """An option or a file argument. The fields after `group` are those of argparse's `add_argument`."""

    names: tuple[str, ...]
    group: Options
    help: str
    dest: str | None = None
    action: str = "store"  # or store_true, store_const or help
    const: Any = None
    default: Any = None
    type: Callable[[str], Any] | None = None
    metavar: str | None = None

    @property
    def key(self) -> str:
        """Its name among the Arguments."""
        name = next((name for name in self.names if name.startswith("--")), self.names[0])
        return self.dest or name.lstrip("-").replace("-", "_")

    def __str__(self) -> str:
        return "/".join(self.names)


class Options:
    """Options under one heading of the help. Of those in an exclusive group, at most one may be given."""

    def __init__(self, declared: list[Option], title: str = "", is_exclusive: bool = False) -> None:
        self.declared, self.title, self.is_exclusive = declared, title, is_exclusive

    def add_argument(self, *names: str, **settings: Any) -> None:
        """As argparse's, with the settings that an Option has."""
        self.declared.append(Option(names, self, **settings))

    def group(self, title: str) -> Options:
        """A new group of options, under this heading."""
        return Options(self.declared, title)

    def exclusive(self) -> Options:
        """An exclusive group under the same heading."""
        return Options(self.declared, self.title, is_exclusive=True)


class Parser(Options):
    """One command's line. A prefix that is unique among the `preferred` options is not ambiguous.

    A parser with a `banner` stands in for a program of HMMER: the banner heads its help, and options come first.
    """

    def __init__(self, prog: str, summary: str, example: str, preferred: Sequence[str] = (), banner: str = "") -> None:
        super().__init__([])
        self.prog, self.summary, self.example, self.preferred, self.banner = prog, summary, example, preferred, banner
        self.add_argument("-h", *["--help"] * (not banner), action="help", help="show this help")
        self.add_argument("--quiet", action="store_true", help="print no notes and no progress; errors still show")

    def error(self, message: str) -> NoReturn:
        """Refuse the line."""
        raise ScelineError(f"{message} (see `{self.prog} -h`)")

    def parse(self, words: Sequence[str]) -> Arguments | None:
        """The value of every option; None if the line asks for help."""
        given, files = self._split(list(words))
        values = {each.key: each.default if each.action != "store_true" else False for each in self.declared[1:]}
        chosen: dict[Options, Option] = {}
        for option, text in given.items():
            if option.action == "help":
                return None
            values[option.key] = self._value(option, text)
            if option.group.is_exclusive and (rival := chosen.setdefault(option.group, option)) is not option:
                self.error(f"argument {option}: not allowed with argument {rival}")
        wanted = [option.key for option in self.declared if not option.names[0].startswith("-")]
        if len(files) < len(wanted):
            self.error(f"the following arguments are required: {', '.join(wanted[len(files) :])}")
        if len(files) > len(wanted):
            self.error(f"unrecognized arguments: {' '.join(files[len(wanted) :])}")
        return Arguments(**values | dict(zip(wanted, files, strict=True)))

    def _split(self, words: list[str]) -> tuple[dict[Option, str | None], list[str]]:
        """The options with their values, which may start with one dash, and the file names."""
        by_name = {name: option for option in self.declared for name in option.names if name.startswith("-")}
        given: dict[Option, str | None] = {}
        files: list[str] = []
        while words:
            word = words.pop(0)
            if files and self.banner:
                files.append(word)
            elif word == "--":
                files, words = files + words, []
            elif word == "-" or not word.startswith("-"):
                files.append(word)
            else:
                name, joined, value = word.partition("=") if word[1] == "-" else (word[:2], word[2:] and "=", word[2:])
                name = name if name in by_name else self._completed(name, list(by_name))
                if (option := by_name[name]) in given:
                    self.error(f"option {name} is given twice")
                if option.action == "store" and not joined and words and not words[0].startswith("--"):
                    joined, value = "=", words.pop(0)
                if joined and not value and not option.type:
                    self.error(f"option {name} needs a value")
                given[option] = value if joined else None
        if self.banner and len(files) > 2:
            self.error(f"{files[2]} comes after the two file names: options go first")
        return given, files

    def _completed(self, prefix: str, every_name: list[str]) -> str:
        for names in self.preferred, every_name:
            if len(fitting := [name for name in names if name.startswith(prefix)]) == 1:
                return fitting[0]
        self.error(f"option {prefix} is ambiguous: {', '.join(fitting)}" if fitting else f"unknown option {prefix}")

    def _value(self, option: Option, text: str | None) -> Any:
        if option.action != "store":
            if text is not None:
                self.error(f"argument {option}: ignored explicit argument {text!r}")
            return option.const if option.action == "store_const" else True
        if text is None:
            self.error(f"argument {option}: expected one argument")
        if option.type is None:
            return text
        try:
            return option.type(text)
        except ValueError:
            self.error(f"argument {option}: invalid {option.type.__name__} value: {text!r}")
