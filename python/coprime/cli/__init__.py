"""The gr_coprime command. Each subcommand is a module with ``add_arguments`` and ``run``."""

import functools
import logging
import os
import sys
import warnings
from collections.abc import Sequence

from . import array, calibrate, companion, demo, estimate, listen, scan, serve, simulate, study
from .flowgraph import INTERRUPTED
from .options import describe
from .parser import Parser

SUBCOMMANDS = (demo, listen, estimate, scan, calibrate, simulate, serve, array, study, companion)


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs the command. A user's mistake gets one line and exit status 2."""
    parser = Parser(
        prog="gr_coprime", description="Direction finding with sparse arrays, rings and more."
    )
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for module in SUBCOMMANDS:
        summary = module.__doc__
        name = module.__name__.rpartition(".")[2]
        command = commands.add_parser(name, help=summary, description=summary)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    options = parser.parse_args(arguments)
    if "run" not in options:
        parser.print_help()
        return 0

    _report_warnings()
    try:
        options.run(options)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ValueError, OSError, ImportError) as error:
        parser.error(describe(error))
    except KeyboardInterrupt:
        return INTERRUPTED
    return 0


def _report_warnings() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("gr_coprime: warning: %(message)s"))
    # What stops a block comes back as an exception, and is reported once, as that.
    handler.addFilter(lambda record: record.levelno == logging.WARNING)
    log = logging.getLogger("gnuradio.coprime")
    log.handlers = [handler]
    once = functools.cache(log.warning)  # several blocks may check the same setting
    warnings.showwarning = lambda message, *_, **__: once("%s", str(message))
