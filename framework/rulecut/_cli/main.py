"""The entry to the `rulecut` command. It imports little, so that Ctrl-C is heard from the start."""

from collections.abc import Sequence

from rulecut._cli import process


def main(args: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. Without `args`, it is the whole process."""
    if args is None:
        return process.run_alone(lambda: _run(None))
    return _run(args)


def _run(args: Sequence[str] | None) -> int:
    with process.importing():
        from rulecut._cli.app import run

    return run(args)
