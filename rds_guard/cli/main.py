"""The entry point: it lists the commands, and turns errors into one line and an exit code."""

import os
import sys
import warnings
from contextlib import suppress
from typing import Annotated

import typer

from rds_guard import __version__
from rds_guard.cli import ask, calibrate, chat, demo, evaluate, label, record, score, serve
from rds_guard.cli.failures import explain_error
from rds_guard.cli.terminal import show_status

INTERRUPTED = 130

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command("demo")(demo.demo)
app.command("ask")(ask.ask)
app.command("chat")(chat.chat)
app.command("serve")(serve.serve)
app.command("record")(record.record)
app.command("score")(score.score)
app.command("eval")(evaluate.evaluate)
app.command("label")(label.label)
app.command("calibrate")(calibrate.calibrate)


@app.callback(invoke_without_command=True)
def _root(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Ask a model the same thing N times, and act on how far its replies scatter."""
    if version or context.invoked_subcommand is None:
        print(f"rds-guard {__version__}" if version else context.get_help())
        raise typer.Exit


def main() -> None:
    os.environ.setdefault("TRANSFORMERS_VERBOSITY", "error")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # On a full disk, openpyxl's clean-up fails again after the error has been reported.
    report = sys.unraisablehook
    sys.unraisablehook = lambda each: None if each.exc_type is OSError else report(each)
    code = run(sys.argv[1:])
    with suppress(OSError):  # `run` has reported it, and Python would again on its way out.
        sys.stdout.close()
    sys.exit(code)


def run(arguments: list[str]) -> int:
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: show_status(f"Warning: {message}")
        try:
            code = int(app(arguments, prog_name="rds-guard", standalone_mode=False) or 0)
            sys.stdout.flush()  # A full disk shows only now.
            return code
        except (KeyboardInterrupt, typer.Abort):
            return INTERRUPTED
        except Exception as error:
            if (known := explain_error(error)) is None:
                raise
            show_status("Error: " + " ".join(known[0].split()))
            return known[1]
