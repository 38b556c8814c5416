"""The work of `rulecut fit`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import click
from sklearn.metrics import get_scorer_names

import rulecut
from rulecut._cli import terminal
from rulecut._cli.components import build_components, merge_choices
from rulecut._cli.config import KINDS, Choice
from rulecut._cli.dataset import Dataset, load_dataset
from rulecut._cli.display import print_rules
from rulecut._cli.outputs import plan_outputs, write_outputs
from rulecut._cli.sources import DEMO_TARGETS, open_table
from rulecut._cli.target import TaskName
from rulecut._components import registry
from rulecut._files.text import warn
from rulecut._models.model import Model
from rulecut._models.opening import open_model
from rulecut._rules.path import RulePath
from rulecut._rules.ruleset import RuleSet
from rulecut._search.settings import Settings
from rulecut._support.errors import RulecutError

_SEARCH_FLAGS = ("max_budget", "cv", "scoring")
_LARGEST_TRIED = 25


def run_fit(flags: Mapping[str, Any]) -> None:
    """Check the settings and the outputs, read the table, fit, score, write and print."""
    target = flags["target"] or DEMO_TARGETS.get(flags["demo"])
    if target is None:
        raise click.UsageError("Name the column to predict with --target.", _context())
    names = {kind: flags[kind] for kind in KINDS} | {"exporter": flags["format"]}
    choices = merge_choices(flags["config"], names, flags["option"])
    inputs = [flags["file"], flags["model"]]
    outputs = plan_outputs(flags["output"], choices.get("exporter", Choice()), inputs)
    keywords = _keywords(flags, build_components(choices))
    model = None
    if flags["model"] is not None:
        model = open_model(Path(flags["model"]), keywords.get("adapter"))
    task = _known_task(flags, keywords.get("loss"), model)

    rows = load_dataset(open_table(flags, [target]), flags, target, task)
    training, held_out = rows.split(flags["holdout"], flags["seed"])
    notes = [_provenance(training, held_out, flags["seed"])]
    if model is not None and held_out is not None:
        notes.append("The saved model may have seen the held-out rows, which flatters the scores.")
        warn(f"{notes[-1]} Score on rows that it never saw before you rely on them.")

    estimator = _estimator(flags, rows.task, model, keywords)
    estimator.fit(training.X, training.y, **training.extras)
    rules: RuleSet = estimator.rules_
    if flags["budget"] == "auto":
        notes.append(
            f"Cross-validation on those rows chose a budget of {estimator.budget_:g}, "
            f"of at most {keywords['budget']:g}."
        )
    if held_out is not None:
        ensemble = estimator.ensemble_
        path = _path(rules, ensemble, training, keywords) if outputs else None
        rules = rulecut.validate(
            rules, held_out.X, held_out.y, model=ensemble, path=path, **held_out.extras
        )
    report = attrs.evolve(rules.report, notes=(*rules.report.notes, *notes))
    rules = attrs.evolve(rules, report=report)
    write_outputs(rules, outputs)
    if all(output.path != "-" for output in outputs):
        print_rules(rules)


def _context() -> click.Context:
    return click.get_current_context()


def _keywords(flags: Mapping[str, Any], components: dict[str, Any]) -> dict[str, Any]:
    """The keywords that the estimators and `extract_path` share, checked."""
    given = {name: flags[name] for name in attrs.fields_dict(Settings) if flags[name] is not None}
    if given["budget"] == "auto":
        given["budget"] = _LARGEST_TRIED if flags["max_budget"] is None else flags["max_budget"]
    else:
        unused = [name for name in _SEARCH_FLAGS if flags[name] is not None]
        if unused and not _overruled("budget", unused):
            raise RulecutError(f"--{unused[0].replace('_', '-')} needs --budget auto.")
    if flags["scoring"] not in (None, *get_scorer_names()):
        raise RulecutError(
            f"--scoring {flags['scoring']!r} is no scikit-learn scorer. Some are r2, "
            "neg_mean_absolute_error, roc_auc, neg_log_loss and balanced_accuracy."
        )
    if given.get("max_candidates") == "all":
        given["max_candidates"] = None
    Settings(**given)
    refine = _refine(flags["refine"], components.pop("refiner", None), components["strategy"])
    return (
        given
        | components
        | {"refine": refine, "n_jobs": flags["n_jobs"], "progress": flags["progress"]}
    )


def _overruled(winner: str, losers: list[str]) -> bool:
    """Whether a flag on the command line leaves some of the TOML file's settings without use."""
    typed = click.core.ParameterSource.COMMANDLINE
    source = _context().get_parameter_source
    return source(winner) is typed and all(source(name) is not typed for name in losers)


def _refine(asked: bool | None, refiner: Any, strategy: Any) -> Any:
    """Refinement is on, unless it would void the certificate that the strategy is there for."""
    if asked is False:
        if refiner is not None and not _overruled("refine", ["refiner"]):
            raise RulecutError("A refiner was chosen, but refinement is off. Drop one of the two.")
        return False
    if getattr(strategy, "certifies", False):
        name = registry.name_of("strategy", strategy)
        if not (asked or refiner):
            terminal.note(
                f"The rules will not be refined, so that the certificate of {name!r} holds for "
                "them. Give --refine to trade it for a closer fit."
            )
            return False
        warn(f"Refined rules are no nodes of the ensemble, so {name!r} cannot certify them.")
    return refiner or True


def _known_task(flags: Mapping[str, Any], loss: Any, model: Model | None) -> TaskName | None:
    """The task, if something other than the target settles it."""
    votes: dict[str, TaskName] = {}
    if flags["task"] != "auto":
        votes["--task"] = flags["task"]
    if flags["exposure"] is not None:
        votes["--exposure"] = "regression"
    source, loss = ("--loss", loss) if loss or model is None else ("--model", model.task().loss)
    if loss is not None:
        classes = registry.resolve("loss", loss).link in ("logit", "softmax")
        votes[source] = "classification" if classes else "regression"
    if len(set(votes.values())) > 1:
        clash = ", but ".join(f"{name} means {task}" for name, task in votes.items())
        raise RulecutError(f"{clash}. Change or drop one of them.")
    return next(iter(votes.values()), None)


def _estimator(
    flags: Mapping[str, Any], task: TaskName, model: Model | None, keywords: Mapping[str, Any]
) -> Any:
    shared = {"ensemble": model, "random_state": flags["seed"], **keywords}
    if flags["budget"] != "auto":
        return (rulecut.RuleRegressor if task == "regression" else rulecut.RuleClassifier)(**shared)
    search = {name: flags[name] for name in ("cv", "scoring") if flags[name] is not None}
    kind = rulecut.RuleRegressorCV if task == "regression" else rulecut.RuleClassifierCV
    return kind(**shared, **search)


def _path(rules: RuleSet, ensemble: Any, rows: Dataset, keywords: Mapping[str, Any]) -> RulePath:
    """The rule sets for the curve of score against size, among them `rules` itself."""
    if getattr(keywords["strategy"], "certifies", False):
        # A proof for every smaller size would multiply the wait, and the curve shows none.
        keywords = {name: value for name, value in keywords.items() if name != "strategy"}
    path = rulecut.extract_path(ensemble, rows.X, rows.y, **rows.extras, **keywords)
    return RulePath((*path, rules))


def _provenance(training: Dataset, held_out: Dataset | None, seed: int) -> str:
    if held_out is None:
        return f"The rules were fitted on all {len(training):,} rows; none were held out."
    return (
        f"The rules were fitted on {len(training):,} of {len(training) + len(held_out):,} rows; "
        f"the other {len(held_out):,} were held out at random (seed {seed}) to score them."
    )
