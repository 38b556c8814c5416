"""The `rulecut` command: its subcommands, and how failures reach the user."""

import warnings
from collections.abc import Sequence
from typing import Any

import click

from rulecut._cli import process, terminal
from rulecut._cli.commands.export import export
from rulecut._cli.commands.fit import fit
from rulecut._cli.commands.monitor import monitor
from rulecut._cli.commands.plugins import plugins
from rulecut._cli.commands.predict import predict
from rulecut._cli.commands.refit import refit
from rulecut._cli.commands.show import show
from rulecut._support.errors import RulecutError


@click.group(
    commands=[fit, refit, predict, monitor, show, export, plugins],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Try: rulecut fit --demo diabetes",
)
@click.version_option(package_name="rulecut", message="rulecut %(version)s")
@click.option("--debug", is_flag=True, help="Show the traceback of an error.")
@click.pass_obj
def rulecut(state: dict[str, Any], debug: bool) -> None:
    """Turn a table into a handful of if-then rules."""
    state["debug"] = debug


def run(args: Sequence[str] | None) -> int:
    """Run a command and return its exit status."""
    terminal.prepare_streams()
    state = {"debug": False}
    with warnings.catch_warnings():
        terminal.show_warnings()
        try:
            return rulecut.main(args, "rulecut", standalone_mode=False, obj=state) or 0
        except click.exceptions.NoArgsIsHelpError as error:
            error.show()
            return error.exit_code
        except click.UsageError as error:
            terminal.fail(error.format_message())
            terminal.note(f"See {error.ctx.command_path if error.ctx else 'rulecut'} --help.")
            return error.exit_code
        except Exception as error:
            if isinstance(error, click.Abort) or process.was_interrupted():
                terminal.note("Interrupted.")
                return process.INTERRUPTED
            if state["debug"]:
                raise
            terminal.fail(_explain(error))
            return 1


def _explain(error: Exception) -> str:
    if isinstance(error, RulecutError):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename!r}: {error.strerror}." if error.filename else f"{error.strerror}."
    if isinstance(error, MemoryError):
        return "Out of memory. Use fewer rows or columns, or a smaller --max-candidates."
    return (
        f"{type(error).__name__}: {str(error)[:300]} "
        "(Put --debug before the command for the traceback.)"
    )
