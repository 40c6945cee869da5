"""The `slpcore` command."""

import argparse
import contextlib
import gc
import io
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from importlib import import_module

import slpcore
from slpcore.errors import InputError

_COMMANDS = ("solve", "inspect", "generate", "init")
# Seconds in which a second Ctrl-C is ignored: launchers pass on a signal that we also got.
_WINDING_UP = 2.0
_STOPS = ("SIGINT", "SIGTERM", "SIGBREAK")  # the last is what a program can send on Windows
FAILED, BAD_INPUT = 1, 2


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and give its exit status. Without `argv` it is the whole process."""
    if argv is None:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # unused, yet they spin at the start
        os.environ.setdefault("VECLIB_MAXIMUM_THREADS", "1")  # Apple's cannot be limited later
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):  # a name may not fit the terminal's encoding
                stream.reconfigure(errors="backslashreplace", line_buffering=True)
    with _interrupts(argv is None):
        status = _run(argv)
    if argv is None:
        _leave_if_solving(status)
    return status


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="slpcore", description="Parallel decomposition for staircase linear programs."
    )
    parser.add_argument("--version", action="version", version=f"slpcore {slpcore.__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in _COMMANDS:
        import_module(f"slpcore.cli.{name}").add_parser(commands)
    for each in (parser, *commands.choices.values()):
        each.allow_abbrev = False  # a later flag would break an abbreviation
    return parser


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    from slpcore.runtime.mpi.link import launched_as

    if "-AMPL" in argv:  # Pyomo takes a solver that it does not know for an AMPL executable
        from slpcore.interfaces import for_ampl

        return argparse.Namespace(run=lambda _: for_ampl.main(argv))
    if list(argv) == ["-v"]:  # and takes it for missing unless this gives a version
        argv = ["--version"]
    if launched_as()[0] and any(word.lower() in ("mpi", "--backend=mpi") for word in argv):
        with contextlib.redirect_stderr(io.StringIO()):  # rank 0 reports a wrong flag for all
            return build_parser().parse_args(argv)
    return build_parser().parse_args(argv)


def _run(argv: Sequence[str] | None) -> int:
    try:
        with _lasting_imports() if argv is None else contextlib.nullcontext():
            args = _parse(sys.argv[1:] if argv is None else argv)
        return int(args.run(args))
    except SystemExit as done:  # argparse's way to end
        return int(done.code or 0)
    except InputError as error:
        return _fail(f"error: {error}", BAD_INPUT)
    except KeyboardInterrupt:
        return _fail("interrupted", FAILED)
    except BrokenPipeError:
        from slpcore.terminal import silence

        silence(sys.stdout)
        return FAILED
    except MemoryError:
        return _fail("error: out of memory", FAILED)
    except Exception as error:
        if os.environ.get("SLPCORE_TRACEBACK"):
            raise
        if isinstance(error, OSError):
            return _fail(f"error: {error}", FAILED)
        cause = ", ".join([f"{type(error).__name__}: {error}", *getattr(error, "__notes__", ())])
        return _fail(f"internal error: {cause} (SLPCORE_TRACEBACK=1 shows where)", FAILED)


def _fail(message: str, status: int) -> int:
    with contextlib.suppress(OSError):
        print(f"slpcore: {message}", file=sys.stderr)
    return status


@contextlib.contextmanager
def _lasting_imports() -> Iterator[None]:
    """Keep the cycle collector off what is imported here, which lives as long as the process.

    One pass over NumPy and SciPy holds up every thread for as long as fifty steps of Benders take.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@contextlib.contextmanager
def _interrupts(whole_process: bool) -> Iterator[None]:
    """A scheduler's SIGTERM gets what Ctrl-C gets: the checkpoint, and the best plan so far."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    first: float | None = None

    def interrupt(kind: int, _: object) -> None:
        nonlocal first
        if first is None:
            first = time.monotonic()
        elif kind != signal.SIGINT or time.monotonic() < first + _WINDING_UP:
            return
        raise KeyboardInterrupt

    kinds = [getattr(signal, name) for name in _STOPS if hasattr(signal, name)]
    before = {kind: signal.signal(kind, interrupt) for kind in kinds}
    try:
        yield
    finally:
        for kind, handler in before.items():
            # A process that has answered is about to end: a late signal would add a traceback.
            signal.signal(kind, signal.SIG_IGN if whole_process else handler)


def _leave_if_solving(status: int) -> None:
    """Python's shutdown would wait for a thread that is still inside HiGHS, or abort in it."""
    monitor = sys.modules.get("slpcore.monitor")
    for thread in threading.enumerate():
        if monitor and thread.name == monitor.SOLVER_THREAD:
            thread.join(0.05)
            if thread.is_alive():
                os._exit(status)  # both streams are flushed at every line
