"""Command lines by HMMER's rules."""

import argparse
from collections.abc import Sequence
from typing import Any, NoReturn

from .._errors import ScelineError


class Exit(ScelineError):
    """An error for which HMMER has an exit code other than 1."""

    def __init__(self, message: str, status: int) -> None:
        super().__init__(message)
        self.status = status


class Parser(argparse.ArgumentParser):
    preferred: Sequence[str] = ()  # a prefix that is unique among these options is not ambiguous
    options_first = False

    def error(self, message: str) -> NoReturn:
        # Pipelines expect HMMER's exit code 1 for a usage error, not argparse's 2.
        raise ScelineError(f"{message} (see `{self.prog} -h`)")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        return super().parse_known_args(args if self._subparsers else self._spelled_out(list(args)), namespace)

    def _spelled_out(self, words: list[str]) -> list[str]:
        """With whole option names, each joined to its value, which may then start with a dash."""
        actions, options, files, seen = self._option_string_actions, [], list[str](), set()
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
        for names in self.preferred, self._option_string_actions:
            if len(fitting := [name for name in names if name.startswith(prefix)]) == 1:
                return fitting[0]
        self.error(f"option {prefix} is ambiguous: {', '.join(fitting)}" if fitting else f"unknown option {prefix}")
