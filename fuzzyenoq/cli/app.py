"""The `fuzzyenoq` command. Exit status: 0 done, 2 the input is wrong, 1 anything else."""

import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from functools import wraps
from typing import Annotated, Any

import typer

from fuzzyenoq.cli import analyses, catalogue, checking, exploring, fitting, jobs, terminal
from fuzzyenoq.errors import FuzzyEnoqError, InputError
from fuzzyenoq.version import __version__
from fuzzyenoq.workers.cancelling import Cancelled, cancelled_when
from fuzzyenoq.workers.parallel import tune_process

_interrupted = threading.Event()
app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"fuzzyenoq {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Fuzzy and uncertainty analysis of inventory models for goods that spoil."""


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Turns exceptions into messages and exit statuses, and warnings into plain lines."""

    @wraps(command)
    def guarded(**arguments: Any) -> None:
        try:
            with warnings.catch_warnings(), cancelled_when(_interrupted.is_set):
                warnings.showwarning = lambda message, *_, **__: terminal.remark(
                    "warning", [str(message)]
                )
                command(**arguments)
        except BrokenPipeError:
            raise
        except (KeyboardInterrupt, Cancelled):
            terminal.remark("error", ["interrupted. Earlier output is unchanged."])
            raise typer.Exit(1) from None
        except (FuzzyEnoqError, OSError) as error:
            terminal.remark("error", str(error).splitlines())
            raise typer.Exit(2 if isinstance(error, InputError) else 1) from None
        except (MemoryError, BrokenExecutor) as error:
            cause = (
                "ran out"
                if isinstance(error, MemoryError)
                else "may have run out: a worker was killed"
            )
            mend = "Use fewer workers or samples, or split the table. Earlier output is unchanged."
            terminal.remark("error", [f"the memory {cause}. {mend}"])
            raise typer.Exit(1) from None
        except Exception as error:
            if os.environ.get("FUZZYENOQ_TRACEBACK"):
                raise
            hint = "Set FUZZYENOQ_TRACEBACK=1 to see where. For your own model, try check-model."
            terminal.remark("error", [f"unexpected {type(error).__name__}: {error}", hint])
            raise typer.Exit(1) from None

    return guarded


_COMMANDS: tuple[Callable[..., None], ...] = (
    jobs.run,
    exploring.explore,
    analyses.solve,
    analyses.compare,
    analyses.vagueness,
    analyses.sensitivity,
    checking.check,
    jobs.batch,
    fitting.fit,
    jobs.reproduce,
    catalogue.init,
    catalogue.models,
    catalogue.check_model,
)
for _command in _COMMANDS:
    app.command()(_guarded(_command))


def _interrupt(_signal: int, _frame: object) -> None:
    # Python drops an exception that is raised inside a library's callback, but the flag stays.
    _interrupted.set()
    raise KeyboardInterrupt


def main() -> None:
    tune_process()
    # A polite kill and a closed terminal clean up as Ctrl-C does. What nohup ignores stays ignored.
    for number in (getattr(signal, name, None) for name in ("SIGINT", "SIGTERM", "SIGHUP")):
        if number and signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _interrupt)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows pipe may lack Greek letters
    app()
