"""The command line: arguments in, one public call, a report out."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence

import typer

from rato.cli.commands import app
from rato.cli.screen import Screen
from rato.model.messages import InputError, Problem, RatoError, TargetError

BAD_INPUT = 2
UNMET_TARGETS = 3
INTERRUPTED = 130  # as a shell reports SIGINT
BROKEN_PIPE = 141  # and SIGPIPE


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    if arguments is None:
        # The process is ours. Searching the libraries' objects for cycles, as they load and at exit, is slow.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    arguments = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    screen = Screen(as_json="--json" in arguments)
    try:
        status = _run(arguments, screen)
        print(end="", flush=True)
    except BrokenPipeError:
        # Python flushes once more as it exits, and would complain there.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
    return status


def _run(arguments: list[str], screen: Screen) -> int:
    # typer's own main loop would print errors in its own way, and none as JSON.
    command = typer.main.get_command(app)
    try:
        if "" in arguments:  # as a path it would mean the current folder
            raise InputError(Problem("An argument is empty.", "If it is a variable in a script, it is not set."))
        with command.make_context("rato", arguments, obj=screen) as context:
            command.invoke(context)
    except typer.Exit as done:
        return done.exit_code
    except typer.TyperException as error:
        path = getattr(getattr(error, "ctx", None), "command_path", "rato")
        message = error.format_message()
        message += "" if message.endswith((".", "?", "?)")) else "."
        screen.fail("input", InputError(Problem(message, f"See `{path} --help`.")))
        return BAD_INPUT
    except TargetError as error:
        screen.fail("target", error)
        return UNMET_TARGETS
    except BrokenPipeError:
        raise
    except (RatoError, OSError) as error:
        screen.fail("input" if isinstance(error, InputError) else "failure", error)
        return BAD_INPUT
    except MemoryError:
        screen.fail("failure", RatoError("This machine ran out of memory. Try fewer --scenarios or --periods."))
        return BAD_INPUT
    except KeyboardInterrupt:
        screen.fail("interrupted", RatoError("Interrupted."))
        return INTERRUPTED
    return 0
