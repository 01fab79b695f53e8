"""The help texts, laid out by argparse."""

import argparse
from collections.abc import Sequence
from typing import Any

from .._frozen import as_dict
from .parser import Options, Parser


def help_of(parser: Parser) -> str:
    """What a command's `-h` prints."""
    usage = "%(prog)s [options] model sequences" if parser.banner else None
    page = _page(parser.prog, "" if parser.banner else parser.summary, [parser.example], usage=usage, add_help=False)
    sections: dict[str, Any] = {"": page}
    exclusive: dict[Options, Any] = {}
    for option in parser.declared:
        group = option.group
        if group.title not in sections:
            sections[group.title] = page.add_argument_group(group.title)
        if group.is_exclusive and group not in exclusive:
            exclusive[group] = sections[group.title].add_mutually_exclusive_group()
        settings = {name: value for name, value in as_dict(option).items() if value is not None}
        del settings["names"], settings["group"]
        exclusive.get(group, sections[group.title]).add_argument(*option.names, **settings)
    return parser.banner + page.format_help()


def overview(commands: Sequence[Parser]) -> str:
    """What `sceline -h` prints. The first two commands give its example."""
    summary = "Align sequences to a family model with coupled columns."
    page = _page("sceline", summary, [command.example for command in commands[:2]])
    page.add_argument("--version", action="version")
    listed = page.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in commands:
        listed.add_parser(command.prog.split()[-1], help=command.summary)
    return page.format_help()


def _page(prog: str, summary: str, examples: list[str], **settings: Any) -> argparse.ArgumentParser:
    epilog, layout = "\n  ".join(["example:", *examples]), argparse.RawDescriptionHelpFormatter
    return argparse.ArgumentParser(prog, description=summary or None, epilog=epilog, formatter_class=layout, **settings)
