"""Every option of a release, and every abbreviation of it that worked, keeps its meaning."""

import json
import re

import pytest
from helpers.paths import DATA, ROOT

from sceline import ScelineError, __version__
from sceline.cli import hmmalign, hmmsearch
from sceline.cli.main import load_command

# By command: the shortest prefix of each long option. A release adds its new options.
RELEASED = json.loads((DATA / "released-options.json").read_text())
COMING = tuple(map(int, __version__.split(".")[:2]))


def parser_of(command):
    stand_in = {"hmmalign": hmmalign, "hmmsearch": hmmsearch}.get(command)
    return stand_in.parser() if stand_in else load_command(command)[0]


def meaning(parser, prefix):
    by_name = {name: option for option in parser.declared for name in option.names}
    try:
        return prefix if prefix in by_name else parser._full_name(prefix, by_name)
    except ScelineError:
        return None


@pytest.mark.parametrize("command", RELEASED)
def test_a_released_abbreviation_keeps_its_meaning(command):
    parser = parser_of(command)
    for name, shortest in RELEASED[command].items():
        for prefix in (name[:end] for end in range(len(shortest), len(name) + 1)):
            assert meaning(parser, prefix) == name, f"{prefix} was {name}: a new option needs since={COMING}"


@pytest.mark.parametrize("command", RELEASED)
def test_a_new_option_says_since_when_it_is_there(command):
    new = [option for option in parser_of(command).declared if option.names[0].startswith("--")]
    new = [option for option in new if option.names[0] not in RELEASED[command]]
    assert [str(option) for option in new if option.since != COMING] == [], f"these need since={COMING}"


def test_the_manual_has_every_option_of_search():
    manual = "".join((ROOT / "docs" / page).read_text() for page in ("search.md", "commands.md"))
    names = [option.names[0] for option in parser_of("search").declared if option.names[0].startswith("--")]
    assert [name for name in names if not re.search(rf"`{name}[` ]", manual)] == []


def test_a_prefix_goes_to_the_oldest_option_that_it_fits():
    parser = parser_of("search")
    parser.add_argument("--bestial", action="store_true", help="", since=(0, 10))
    parser.add_argument("--bound", action="store_true", help="", since=(0, 10))
    assert [meaning(parser, prefix) for prefix in ("--b", "--besti", "--bo")] == ["--best", "--bestial", "--bound"]
