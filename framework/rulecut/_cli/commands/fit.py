"""`rulecut fit`."""

from typing import Any

import click

from rulecut._cli import process
from rulecut._cli.flags import (
    Command,
    Number,
    SwitchOrConditional,
    config_flag,
    demo_flag,
    flag,
    reading_flags,
    under,
)
from rulecut._support.progress import as_asked


def _component(kind: str, text: str) -> click.Option:
    return flag(f"--{kind}", metavar="NAME", help=text)


def _repeated(name: str, metavar: str, text: str) -> click.Option:
    return flag(
        name,
        multiple=True,
        metavar=metavar,
        callback=lambda _, __, values: values or None,
        help=f"{text} Repeatable.",
    )


def _share(ctx: click.Context, parameter: click.Parameter, value: float) -> float:
    if not 0 <= value < 1:
        raise click.BadParameter(f"{value} is not a share from 0 to below 1, such as 0.25.")
    return value


_FLAGS = [
    click.Argument(["file"], required=False, type=click.Path(allow_dash=True)),
    *under(
        "Options",
        flag("--target", "-t", metavar="COLUMN", help="The column to predict."),
        flag(
            "--time",
            metavar="COLUMN",
            help="For survival, in place of --target: how long each row was followed.",
        ),
        flag(
            "--event",
            metavar="COLUMN",
            help="With --time: whether the event then happened, as 1/0, yes/no or true/false.",
        ),
        flag(
            "--budget",
            "-b",
            type=Number("auto"),
            default="10",
            metavar="N|auto",
            show_default=True,
            help="The most rules; auto chooses by cross-validation.",
        ),
        flag(
            "--output",
            "-o",
            type=click.Path(),
            multiple=True,
            metavar="FILE",
            help="Write the rules, by extension: .json (for the other commands), .html, .sql, "
            ".py, .xlsx, .pmml, .md, .csv, .txt. Repeatable.",
        ),
        flag("--format", metavar="NAME", help="The exporter for --output, or else for stdout."),
        flag(
            "--model",
            type=click.Path(exists=True, dir_okay=False),
            help="A saved XGBoost, LightGBM or CatBoost model to take the rules from.",
        ),
        config_flag(),
        demo_flag(),
    ),
    *under(
        "Rows and columns",
        flag(
            "--task",
            type=click.Choice(["auto", "regression", "classification"]),
            default="auto",
            help="By default it is found from the target.",
        ),
        flag(
            "--ignore", multiple=True, metavar="COLUMN", help="A column to leave out. Repeatable."
        ),
        flag(
            "--use",
            multiple=True,
            metavar="COLUMN",
            help="Predict from these columns alone. Repeatable.",
        ),
        _repeated(
            "--keep-columns",
            "COLUMN",
            "Use a column although it looks like an identifier or free text.",
        ),
        flag(
            "--names",
            type=click.Path(exists=True, dir_okay=False),
            help="Readable names for the columns: a table of two columns, JSON or TOML.",
        ),
        flag("--positive", metavar="LABEL", help="Of two classes, the one that the card is for."),
        flag("--weight", metavar="COLUMN", help="The column with each row's weight."),
        flag(
            "--exposure",
            metavar="COLUMN",
            help="For counts and costs, the column with the time at risk.",
        ),
        flag("--offset", metavar="COLUMN", help="The column that is added to each row's score."),
        flag(
            "--holdout",
            type=Number(),
            default="0.25",
            metavar="SHARE",
            show_default=True,
            callback=_share,
            help="The share of rows kept for scoring. With 0, the rules are fitted on all.",
        ),
        flag(
            "--holdout-by",
            metavar="COLUMN",
            help="Hold out this column's latest dates, or else whole groups of it.",
        ),
        flag(
            "--test",
            type=click.Path(exists=True, dir_okay=False, allow_dash=True),
            help="Fit on all of FILE, and score on this table.",
        ),
        flag(
            "--seed",
            type=click.IntRange(0, 2**32 - 1),
            default=0,
            metavar="N",
            help="Fixes the held-out rows and the ensemble (0).",
        ),
    ),
    *under(
        "The rules",
        flag("--max-conditions", type=int, metavar="N", help="The most conditions in a rule."),
        flag("--min-support", type=Number(), help="The least share or count of rows in a rule."),
        flag(
            "--gamma",
            type=Number("auto"),
            metavar="N|auto",
            help="Smaller values shrink contributions more; auto chooses from the data (0.2).",
        ),
        flag(
            "--refine/--no-refine",
            default=None,
            help="Adjust the conditions afterwards. On, unless it would void a certificate.",
        ),
        flag(
            "--distill/--no-distill", default=None, help="Let the ensemble guide the choice (on)."
        ),
        flag(
            "--linear/--no-linear",
            type=SwitchOrConditional(),
            default=None,
            help="Let linear terms compete with rules; or, as `--linear conditional`, slopes "
            "under conditions.",
        ),
        flag("--nested/--no-nested", default=None, help="Make each size contain the smaller."),
        flag("--fit-intercept/--no-fit-intercept", default=None, help="Fit the base value (on)."),
        flag("--columns", type=click.Choice(["indicator", "mean"]), help="How nodes are scaled."),
        flag(
            "--max-candidates",
            type=Number("all"),
            metavar="N|all",
            help="The most nodes that compete.",
        ),
    ),
    *under(
        "Whole points",
        flag(
            "--points",
            type=Number("none"),
            metavar="N|none",
            help="Give each rule whole points from -N to N, such as 5, with a table of risks.",
        ),
        flag(
            "--pdo",
            type=Number(),
            metavar="N",
            help="For a lender's scale, with the next two: the points that double the odds.",
        ),
        flag("--base-points", type=Number(), metavar="N", help="The total at --base-odds."),
        flag(
            "--base-odds",
            type=Number(),
            metavar="N",
            help="The odds against the positive class there: 50 for 50 good to 1 bad.",
        ),
    ),
    *under(
        "Constraints",
        _repeated(
            "--monotone-constraints",
            "COLUMN=1|-1",
            "The score only rises (1) or only falls (-1) with this column; none lifts saved ones.",
        ),
        _repeated("--fixed-rules", "TEXT", "A rule that is always in, such as 'age > 65'."),
        _repeated("--exclude", "COLUMN", "A column that is read, but that no rule may use."),
        flag("--max-columns", type=int, metavar="N", help="The most columns in all the rules."),
        _repeated(
            "--thresholds", "COLUMN=CUTS", "The only cuts, as in age=18,40,65 or bmi=step:0.5."
        ),
        _repeated(
            "--special-values",
            "COLUMN=CODES",
            "Numbers that are codes and meet no range, as in months=-7,-8,-9.",
        ),
    ),
    *under(
        "With --budget auto",
        flag("--max-budget", type=Number(), metavar="N", help="The largest budget to try (25)."),
        flag("--cv", type=click.IntRange(2), metavar="N", help="The number of folds (5)."),
        flag("--scoring", metavar="NAME", help="A scikit-learn scorer, such as neg_log_loss."),
    ),
    *under(
        "Components (see rulecut plugins)",
        _component("scheme", "What a rule costs."),
        _component("strategy", "How rules are searched for."),
        _component("master", "The strategy's integer solver."),
        _component("rounder", "The strategy's rounding."),
        _component("refiner", "What adjusts the conditions."),
        _component("loss", "What is minimised, such as gamma, tweedie or quantile."),
        _component("oracle", "What holds the rows."),
        _component("adapter", "What reads the model."),
        flag(
            "--option",
            multiple=True,
            metavar="KIND.OPTION=VALUE",
            help="A component's option, such as strategy.time_limit=10. Repeatable.",
        ),
        flag("--n-jobs", type=int, metavar="N", help="The number of threads (all cores)."),
        flag("--progress/--no-progress", default=None, help="Show progress (on a terminal)."),
    ),
    *reading_flags(),
]


@click.command(cls=Command, params=_FLAGS)
def fit(**flags: Any) -> None:
    """Fit rules to a table and print the scorecard.

    FILE is CSV, TSV (either may be gzipped), Parquet or xlsx; - is standard input.
    """
    with process.importing():
        from rulecut._cli.start_up import start_up

        start_up(flags)
        from rulecut._cli.fitting import run_fit

    with as_asked(flags["progress"]):
        run_fit(flags)
