"""Command lines by HMMER's rules."""

import argparse
import os
from collections.abc import Sequence
from typing import Any, NoReturn

from .._errors import ScelineError


class Exit(ScelineError):
    """An error for which HMMER has an exit code other than 1."""

    def __init__(self, message: str, status: int) -> None:
        super().__init__(message)
        self.status = status


class _Formatter(argparse.RawDescriptionHelpFormatter):
    """argparse makes one for every option. Left to find the width itself, it would import shutil and much else."""

    def __init__(self, prog: str) -> None:
        try:
            columns = int(os.environ.get("COLUMNS") or os.get_terminal_size().columns)
        except (OSError, ValueError):
            columns = 0
        super().__init__(prog, width=(columns if columns > 0 else 80) - 2)


class Options:
    """A group of a Parser's options. It tells the parser of each, as argparse has no public way to list them."""

    def __init__(self, parser: "Parser", group: Any) -> None:
        self._parser, self._group = parser, group

    def add_argument(self, *names: str, **settings: Any) -> None:
        """As argparse's."""
        self._parser.remember(self._group.add_argument(*names, **settings))

    def exclusive(self) -> "Options":
        """A group within this one, of which at most one option may be given."""
        return Options(self._parser, self._group.add_mutually_exclusive_group())


class Parser(argparse.ArgumentParser):
    """argparse with HMMER's rules: unique prefixes, no option twice, and exit code 1 for a usage error.

    Make its groups with `group`, so that it knows their options.
    """

    preferred: Sequence[str] = ()  # a prefix that is unique among these options is not ambiguous
    options_first = False  # no option may follow a file name
    has_commands = False  # it only chooses a command, whose own parser applies the rules

    def __init__(self, **settings: Any) -> None:
        self._by_option: dict[str, argparse.Action] = {}
        super().__init__(formatter_class=_Formatter, **settings)

    def add_argument(self, *names: Any, **settings: Any) -> argparse.Action:
        return self.remember(super().add_argument(*names, **settings))

    def group(self, title: str) -> Options:
        """A new group of options, under this heading in the help."""
        return Options(self, self.add_argument_group(title))

    def remember(self, action: argparse.Action) -> argparse.Action:
        """Make an option's names known for completing prefixes."""
        self._by_option |= dict.fromkeys(action.option_strings, action)
        return action

    def error(self, message: str) -> NoReturn:
        # Pipelines expect HMMER's exit code 1 for a usage error, not argparse's 2.
        raise ScelineError(f"{message} (see `{self.prog} -h`)")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        return super().parse_known_args(args if self.has_commands else self._spelled_out(list(args)), namespace)

    def _spelled_out(self, words: list[str]) -> list[str]:
        """With whole option names, each joined to its value, which may then start with a dash."""
        actions, options, files, seen = self._by_option, [], list[str](), set()
        while words:
            word = words.pop(0)
            if files and self.options_first:
                files.append(word)
            elif word == "--":
                files, words = files + words, []
            elif word == "-" or not word.startswith("-"):
                files.append(word)
            else:
                name, joined, value = word.partition("=") if word[1] == "-" else (word[:2], word[2:] and "=", word[2:])
                name = name if name in actions else self._completed(name)
                if actions[name] in seen:
                    self.error(f"option {name} is given twice")
                seen.add(actions[name])
                if actions[name].nargs != 0 and not joined and words and not words[0].startswith("--"):
                    joined, value = "=", words.pop(0)
                if joined and not value and not actions[name].type:
                    self.error(f"option {name} needs a value")
                options.append(name + joined + value)
        if self.options_first and len(files) > 2:
            self.error(f"{files[2]} comes after the two file names: options go first")
        return options + ["--"] * bool(files) + files

    def _completed(self, prefix: str) -> str:
        for names in self.preferred, self._by_option:
            if len(fitting := [name for name in names if name.startswith(prefix)]) == 1:
                return fitting[0]
        self.error(f"option {prefix} is ambiguous: {', '.join(fitting)}" if fitting else f"unknown option {prefix}")


def example(command: str) -> str:
    """The last lines of a command's help."""
    return f"example:\n  {command}"
