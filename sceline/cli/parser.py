"""Parses command lines by HMMER's rules: unique prefixes, no option twice, and exit code 1 for a usage error.

Options are declared as for argparse, with `add_argument`; `Option` lists the keywords that it takes here. As in
argparse, the value of `--both-strands` is then `options.both_strands`, unless `dest` gives another name.

argparse itself only lays out the help (help.py). Importing it to parse would slow every call.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from types import SimpleNamespace

from .._errors import ScelineError
from .._frozen import Frozen

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, NoReturn

Arguments = SimpleNamespace  # a parsed command line: each option's value is the attribute named by `Option.key`


class ErrorWithExitCode(ScelineError):
    """An error for which HMMER has an exit code other than 1."""

    def __init__(self, message: str, exit_code: int) -> None:
        super().__init__(message)
        self.exit_code = exit_code


class Option(Frozen, eq=False):
    """An option or a file argument. The fields after `group` are the keywords of `add_argument`, as in argparse."""

    names: tuple[str, ...]  # such as ("-o", "--tsv"); a name without a dash declares a file argument
    group: OptionGroup
    help: str
    dest: str | None = None
    action: str = "store"  # or store_true, store_const or help, which take no value
    const: Any = None  # what store_const stores
    default: Any = None
    type: Callable[[str], Any] | None = None  # converts the value's text, or raises ValueError
    metavar: str | None = None
    # Not in argparse: the release that added it, if its command is older. A prefix goes to the oldest options that it
    # fits, so that a new one makes no abbreviation ambiguous.
    since: tuple[int, int] = (0, 0)

    @property
    def key(self) -> str:
        """The attribute of the Arguments that holds the value: `dest`, or else the first long name, or the short."""
        if self.dest:
            return self.dest
        long_names = [name for name in self.names if name.startswith("--")]
        name = long_names[0] if long_names else self.names[0]
        return name.lstrip("-").replace("-", "_")

    @property
    def is_file_argument(self) -> bool:
        """Whether it is positional, and so required."""
        return not self.names[0].startswith("-")

    def __str__(self) -> str:
        return "/".join(self.names)


class OptionGroup:
    """Options under one heading of the help. Of those in an exclusive group, at most one may be given."""

    def __init__(self, declared: list[Option], title: str = "", is_exclusive: bool = False) -> None:
        self.declared = declared  # every option of the command, in order: all its groups share this list
        self.title = title
        self.is_exclusive = is_exclusive

    def add_argument(self, *names: str, **settings: Any) -> None:
        """Declare an option or a file argument. The settings are fields of Option, and `help` is required."""
        self.declared.append(Option(names, self, **settings))

    def add_argument_group(self, title: str) -> OptionGroup:
        """Start a group of options that the help lists under this heading, with any others of that title."""
        return OptionGroup(self.declared, title)

    def add_mutually_exclusive_group(self) -> OptionGroup:
        """Start a group of options that exclude each other. The help lists them under this group's heading."""
        return OptionGroup(self.declared, self.title, is_exclusive=True)


class Parser(OptionGroup):
    """The options and file arguments of one command. Every command has `-h` and `--quiet`.

    A long option may be shortened to a prefix that is unique among the `preferred` names, or else among all. So a new
    option cannot make an abbreviation of a preferred one ambiguous.

    A parser with a `banner` stands in for a program of HMMER or Infernal: the banner heads its help, there is no
    `--help`, the options must come before the two file names, and short ones may be joined, as in `-go FILE`.
    """

    def __init__(self, prog: str, summary: str, example: str, preferred: Sequence[str] = (), banner: str = "") -> None:
        super().__init__([])
        self.prog = prog
        self.summary = summary
        self.example = example
        self.preferred = preferred
        self.banner = banner
        help_names = ["-h"] if self.is_hmmer_stand_in else ["-h", "--help"]
        self.add_argument(*help_names, action="help", help="show this help")
        self.add_argument("--quiet", action="store_true", help="print no notes and no progress; errors still show")

    @property
    def is_hmmer_stand_in(self) -> bool:
        """Whether the command imitates hmmalign, hmmsearch or cmalign, which share HMMER's parser."""
        return bool(self.banner)

    def error(self, message: str) -> NoReturn:
        """Raise a usage error, which points to the help."""
        raise ScelineError(f"{message} (see `{self.prog} -h`)")

    def parse(self, words: Sequence[str]) -> Arguments | None:
        """The value of every option and file argument, given or default; None if the line asks for help."""
        given, files = self._options_and_files(list(words))
        values = self._defaults()
        first_of_group: dict[OptionGroup, Option] = {}
        for option, text in given.items():
            if option.action == "help":
                return None
            values[option.key] = self._value_of(option, text)
            if option.group.is_exclusive:
                first = first_of_group.setdefault(option.group, option)
                if first is not option:
                    self.error(f"argument {option}: not allowed with argument {first}")
        values.update(self._files_by_key(files))
        return Arguments(**values)

    def _defaults(self) -> dict[str, Any]:
        defaults: dict[str, Any] = {}
        for option in self.declared:
            if option.action == "store_true":
                defaults[option.key] = False
            elif option.action != "help":
                defaults[option.key] = option.default
        return defaults

    def _options_and_files(self, words: list[str]) -> tuple[dict[Option, str | None], list[str]]:
        """Sort the words into options, each with the text of its value or None, and file names."""
        by_name = {name: option for option in self.declared for name in option.names if name.startswith("-")}
        given: dict[Option, str | None] = {}
        files: list[str] = []
        while words:
            word = words.pop(0)
            if files and self.is_hmmer_stand_in:  # for HMMER, the options end at the first file name
                files.append(word)
            elif word == "--":
                files += words
                break
            elif word == "-" or not word.startswith("-"):
                files.append(word)
            else:
                name, value = _name_and_attached_value(word)
                if name not in by_name:
                    name = self._full_name(name, by_name)
                option = by_name[name]
                if option in given:
                    self.error(f"option {name} is given twice")
                if self.is_hmmer_stand_in and option.action != "store" and value and not word.startswith("--"):
                    words.insert(0, f"-{value}")
                    value = None
                # A value may start with one dash, as in `-T -5`, but not with two.
                if option.action == "store" and value is None and words and not words[0].startswith("--"):
                    value = words.pop(0)
                if value == "" and option.type is None:
                    self.error(f"option {name} needs a value")
                given[option] = value
        if self.is_hmmer_stand_in and len(files) > 2:
            self.error(f"{files[2]} comes after the two file names: options go first")
        return given, files

    def _full_name(self, prefix: str, by_name: dict[str, Option]) -> str:
        """The name of the option that the prefix abbreviates."""
        preferred_matches = [name for name in self.preferred if name.startswith(prefix)]
        if len(preferred_matches) == 1:
            return preferred_matches[0]
        matches = [name for name in by_name if name.startswith(prefix)]
        matches = [name for name in matches if by_name[name].since == min(by_name[each].since for each in matches)]
        if not matches:
            self.error(f"unknown option {prefix}")
        if len(matches) > 1:
            self.error(f"option {prefix} is ambiguous: {', '.join(matches)}")
        return matches[0]

    def _value_of(self, option: Option, text: str | None) -> Any:
        """What to store for an option that was given with this text, or with none."""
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

    def _files_by_key(self, files: list[str]) -> dict[str, str]:
        """Pair the file names with the declared file arguments, which must be as many."""
        keys = [option.key for option in self.declared if option.is_file_argument]
        if len(files) < len(keys):
            self.error(f"the following arguments are required: {', '.join(keys[len(files) :])}")
        if len(files) > len(keys):
            self.error(f"unrecognized arguments: {' '.join(files[len(keys) :])}")
        return dict(zip(keys, files, strict=True))


def _name_and_attached_value(word: str) -> tuple[str, str | None]:
    """Split `--name=value` or `-ovalue`. The value is None if the word is only a name."""
    if word.startswith("--"):
        name, equals_sign, value = word.partition("=")
        return name, (value if equals_sign else None)
    name, value = word[:2], word[2:]
    return name, (value if value else None)
