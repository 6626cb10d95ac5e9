"""What a shell script can rely on."""

import argparse
import contextlib
from unittest import mock

from gnuradio.coprime import cli

from .defaults import default_facts


def command_parser():
    """The parser that the command builds, caught as it is about to be used."""
    catch = {"autospec": True, "side_effect": SystemExit}
    with (
        mock.patch.object(argparse.ArgumentParser, "parse_known_args", **catch) as parse,
        contextlib.suppress(SystemExit),
    ):
        cli.main([])
    return parse.call_args.args[0]


def subcommands(parser):
    groups = (action for action in parser._actions if action.nargs == argparse.PARSER)
    return {name: command for group in groups for name, command in group.choices.items()}


def command_facts(parser=None):
    commands = subcommands(parser or command_parser())
    return {f"gr_coprime {name}": _argument_facts(command) for name, command in commands.items()}


def _argument_facts(command):
    facts = []
    positionals = [action for action in command._actions if not action.option_strings]
    for action in command._actions:
        for name in action.option_strings or [f"argument {positionals.index(action)}"]:
            facts.append(f"takes {name}")
            if action.required:
                facts.append(f"requires {name}")
            if action.nargs == 0:
                facts.append(f"{name} stands alone")
                continue
            counts = {None: [1], "?": [0, 1], "+": [1, "many"], "*": [0, 1, "many"]}
            facts += [f"{name} takes {n} values" for n in counts.get(action.nargs, [action.nargs])]
            facts += [f"{name} can be {choice}" for choice in action.choices or ()]
            default = action.default
            facts += default_facts(
                name, default.tolist() if hasattr(default, "tolist") else default
            )
    return facts
