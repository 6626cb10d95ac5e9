"""The gr_coprime command. Each subcommand is a module with ``add_arguments`` and ``run``."""

import contextlib
import functools
import logging
import os
import sys
import warnings
from collections.abc import Iterator, Sequence

from . import (
    array,
    calibrate,
    companion,
    demo,
    estimate,
    listen,
    locate,
    report,
    scan,
    separate,
    serve,
    simulate,
    study,
)
from .flowgraph import Terminated, exit_status, unwinding_on_sigterm
from .options import Parser, describe

SUBCOMMANDS = (
    demo,
    listen,
    estimate,
    scan,
    report,
    separate,
    locate,
    calibrate,
    simulate,
    serve,
    array,
    study,
    companion,
)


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
    _report_warnings()
    options = parser.parse_args(arguments)
    if "run" not in options:
        parser.print_help()
        return 0

    try:
        with (
            unwinding_on_sigterm(),
            _only_results_on_stdout(),
            contextlib.ExitStack() as options.closing,
        ):
            options.run(options)
    except BrokenPipeError:  # the reader, such as head, has seen enough
        pass
    except (ValueError, OSError, ImportError) as error:
        parser.error(describe(error))
    except KeyboardInterrupt as interrupt:
        # SIGTERM is how a service is meant to end. Other work is cut short by it.
        is_service = (
            options.run is serve.run
            or getattr(options, "host", None)
            or (options.run is locate.run and options.mqtt)
        )
        return 0 if is_service and isinstance(interrupt, Terminated) else exit_status(interrupt)
    return 0


@contextlib.contextmanager
def _only_results_on_stdout() -> Iterator[None]:
    """GNU Radio logs to descriptor 1. So that leads to standard error, and we print to a copy."""
    if not sys.__stdout__ or sys.stdout != sys.__stdout__:  # the caller collects the results
        yield
        return
    sys.stdout.flush()
    with (
        os.fdopen(os.dup(1), "w", 1, sys.stdout.encoding, "backslashreplace") as results,
        contextlib.redirect_stdout(results),
    ):
        os.dup2(2, 1)
        try:
            yield
        finally:
            os.dup2(results.fileno(), 1)


def _report_warnings() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("gr_coprime: warning: %(message)s"))
    # What stops a block comes back as an exception, and is reported once, as that.
    handler.addFilter(lambda record: record.levelno == logging.WARNING)
    log = logging.getLogger("gnuradio.coprime")
    log.handlers = [handler]
    once = functools.cache(log.warning)  # several blocks may check the same setting
    warnings.showwarning = lambda message, *_, **__: once("%s", str(message))
