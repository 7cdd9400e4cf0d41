"""Refuses a repeated option that takes one value, of which the parser would keep only the last."""

from collections.abc import Iterator, Sequence
from typing import Any

from probes.parsing.problems import InputError

# Typer's command and option classes are Click's in some versions and private in others.
Command = Any


def without_repeats(command: Command, arguments: Sequence[str]) -> list[str]:
    """Returns the arguments, or raises InputError if one of their values would be dropped.

    An option before a subcommand, as in `claims --config FILE letter ID`, is handed down to it.
    """
    given: dict[str, list[str]] = {}  # what was typed, by the option's name
    words: list[str] = []
    handed_down: list[str] = []
    rest = iter(arguments)
    for word in rest:
        if word == "--":
            return [*words, word, *rest]
        if word in getattr(command, "commands", {}):
            below = command.commands[word]
            shared = [each for each in handed_down if _option(below, each)]
            kept = [each for each in words if each not in shared]
            return [*kept, word, *without_repeats(below, [*shared, *rest])]
        if option := _option(command, word):
            word = _with_value(option, word, rest)
            handed_down.append(word)
            if not option.multiple:
                _check(option, word, given.setdefault(option.name, []))
        words.append(word)
    return words


def _option(command: Command, word: str) -> Any:
    flag = word.partition("=")[0] if word.startswith("--") else word[:2]
    options = (each for each in command.params if each.param_type_name == "option")
    return next((each for each in options if flag in (*each.opts, *each.secondary_opts)), None)


def _with_value(option: Any, word: str, rest: Iterator[str]) -> str:
    """Writes an option and its value as the one word --name=value."""
    if option.is_flag:
        return word
    name = max(option.opts, key=len)
    if word in option.opts:
        value = next(rest, None)
        return word if value is None else f"{name}={value}"
    return f"{name}={word.partition('=')[2] if word.startswith('--') else word[2:]}"


def _check(option: Any, word: str, earlier: list[str]) -> None:
    if earlier and earlier[0] != word:
        if option.is_flag:
            raise InputError.of(word, f"cannot go with {earlier[0]}", "give one of them")
        what = "is given more than once, and takes only one value"
        raise InputError.of(word.partition("=")[0], what, "run the command once for each")
    earlier.append(word)
