"""The help texts, laid out by argparse."""

import argparse
from collections.abc import Sequence
from typing import Any

from .._frozen import as_dict
from .parser import Option, OptionGroup, Parser


def command_help(parser: Parser) -> str:
    """What a command's `-h` prints. Its options are declared again to argparse, group by group."""
    if parser.is_hmmer_stand_in:
        usage = "%(prog)s [options] model sequences"
        page = _help_page(parser.prog, None, [parser.example], usage=usage, add_help=False)
    else:
        page = _help_page(parser.prog, parser.summary, [parser.example], add_help=False)
    sections: dict[str, Any] = {"": page}  # by their headings
    exclusive_groups: dict[OptionGroup, Any] = {}
    for option in parser.declared:
        group = option.group
        if group.title not in sections:
            sections[group.title] = page.add_argument_group(group.title)
        container = sections[group.title]
        if group.is_exclusive:
            if group not in exclusive_groups:
                exclusive_groups[group] = container.add_mutually_exclusive_group()
            container = exclusive_groups[group]
        container.add_argument(*option.names, **_argparse_keywords(option))
    return parser.banner + page.format_help()


def main_help(commands: Sequence[Parser]) -> str:
    """What `sceline -h` prints: the list of commands, and the examples of the first two."""
    summary = "Align sequences to a family model with coupled columns."
    page = _help_page("sceline", summary, [command.example for command in commands[:2]])
    page.add_argument("--version", action="version")
    listed = page.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in commands:
        listed.add_parser(command.prog.removeprefix("sceline "), help=command.summary)
    return page.format_help()


def _argparse_keywords(option: Option) -> dict[str, Any]:
    keywords = {name: value for name, value in as_dict(option).items() if value is not None}
    del keywords["names"], keywords["group"], keywords["since"]
    return keywords


def _help_page(prog: str, summary: str | None, examples: list[str], **settings: Any) -> argparse.ArgumentParser:
    return argparse.ArgumentParser(
        prog,
        description=summary,
        epilog="\n  ".join(["example:", *examples]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        **settings,
    )
