"""The `fitkit` command. Commands import what they need when they run, so `--help` is quick."""

import logging
import signal
import sys
import threading
from typing import Annotated

import typer

from fitkit.cli import analyses, batch, browse, inspect, runs, validate
from fitkit.errors import FitkitError
from fitkit.version import __version__

app = typer.Typer(
    help="Fit heat-transfer and fire models to lab measurements. Start with: fitkit demo",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for command in (
    runs.demo,
    inspect.inspect,
    browse.models,
    browse.new,
    runs.simulate,
    runs.fit,
    analyses.crossvalidate,
    analyses.sample,
    analyses.profile,
    analyses.sensitivity,
    analyses.design,
    analyses.compare,
    batch.batch,
    validate.validate,
    runs.report,
    runs.export,
    browse.datasets,
):
    app.command()(command)


@app.callback(invoke_without_command=True)
def _top(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    if version or not context.invoked_subcommand:
        typer.echo(f"fitkit {__version__}" if version else context.get_help())
        raise typer.Exit


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 when done, 1 when a run did not converge or failed a check, and 2 on bad input."""
    from fitkit.report.document import printable

    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a console with a legacy code page must not end the run
            stream.reconfigure(errors="replace")
    logger, handler = logging.getLogger("fitkit"), logging.StreamHandler(sys.stderr)
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    # Being told to end is taken as Ctrl-C, so that outside programs are stopped and scratch folders removed.
    in_charge = threading.current_thread() is threading.main_thread()
    before = signal.signal(signal.SIGTERM, signal.default_int_handler) if in_charge else None
    try:
        app(arguments, prog_name="fitkit")
    except FitkitError as error:
        typer.echo(f"Error: {printable(str(error))}", err=True)
        sys.exit(2)
    finally:
        if before is not None:
            signal.signal(signal.SIGTERM, before)
        logger.removeHandler(handler)
