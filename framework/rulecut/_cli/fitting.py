"""The work of `rulecut fit`."""

import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import rulecut
from rulecut._cli import terminal
from rulecut._cli.components import build_components, merge_choices
from rulecut._cli.config import KINDS, Choice
from rulecut._cli.display import print_rules
from rulecut._cli.finishing import finished
from rulecut._cli.flag_names import naming_flags
from rulecut._cli.holdout import check_holdout_flags
from rulecut._cli.outputs import plan_outputs, write_outputs
from rulecut._cli.points import check_task, scale_keywords, with_points
from rulecut._cli.preparing import Prepared, prepare
from rulecut._cli.response import response_names, with_response
from rulecut._cli.rule_text import read_rules
from rulecut._cli.settings import known_loss, known_task, shared_keywords
from rulecut._cli.slope_hint import slope_hint
from rulecut._cli.sources import open_table
from rulecut._cli.target import Task
from rulecut._data.sample import Data
from rulecut._estimators import learner
from rulecut._extraction.task import own_loss
from rulecut._interfaces.loss import Loss
from rulecut._models.model import Model
from rulecut._models.opening import open_model
from rulecut._results.path import RulePath
from rulecut._results.ruleset import RuleSet
from rulecut._support.errors import warn


def run_fit(flags: Mapping[str, Any]) -> None:
    """Check the settings and the outputs, read the table, fit, score, write and print."""
    flags = with_response(flags)
    check_holdout_flags(flags)
    names = {kind: flags[kind] for kind in KINDS} | {"exporter": flags["format"]}
    choices = merge_choices(flags["config"], names, flags["option"])
    inputs = [flags[key] for key in ("file", "model", "test", "names")]
    outputs = plan_outputs(flags["output"], choices.get("exporter", Choice()), inputs)
    keywords = shared_keywords(flags, build_components(choices))
    scale = scale_keywords(flags)
    model = None
    if flags["model"] is not None:
        model = open_model(Path(flags["model"]), keywords.get("adapter"))

    task = known_task(flags, keywords.get("loss"), model)
    loss = known_loss(flags, keywords.get("loss"), model)
    data = prepare(open_table(flags, response_names(flags)), flags, task, loss, model)
    check_task(scale, data, loss or _models_loss(model, task))
    if task == "survival":
        keywords.setdefault("loss", "cox")
    training, held_out, notes = data.training, data.held_out, list(data.notes)
    keywords["keep_columns"] = data.keep_columns
    keywords |= data.constraint_keywords()
    if texts := flags["fixed_rules"]:
        special = keywords.get("special_values")
        keywords["fixed_rules"] = read_rules(
            list(texts), data.columns, special, "--fixed-rules", bool(scale)
        )
    # Whoever brings a test file knows what the model has seen.
    if model is not None and held_out is not None and data.test_file is None:
        notes.append("The saved model may have seen the held-out rows, which flatters the scores.")
        warn(f"{notes[-1]} Score on rows that it never saw, with --test, before you rely on them.")

    estimator = _estimator(flags, data, model, keywords)
    with naming_flags():
        estimator.fit(
            training.X, training.response, feature_names=data.feature_names, **training.extras
        )
    rules: RuleSet = estimator.rules_
    if flags["budget"] == "auto":
        from rulecut._cli.folds import describe_folds

        notes.append(
            f"Cross-validation on the training rows chose a budget of {estimator.budget_:g}, "
            f"of at most {keywords['budget']:g}.{describe_folds(training, estimator.cv)}"
        )
    if flags["gamma"] == "auto":
        keywords["gamma"] = rules.report.settings["gamma"]
        notes.append(f"A gamma of {keywords['gamma']:.3g} was chosen from the training rows.")
    if data.test_file is not None:
        data.test_file.warn_of_new_labels(rules)
    if held_out is not None:
        path = _path(estimator, data) if outputs else None
        rules = rulecut.validate(
            rules,
            held_out.X,
            held_out.response,
            model=estimator.ensemble_,
            path=path,
            **held_out.extras,
        )
    # After scoring, which pairs a saved model's 0 and 1 with the classes in sorted order.
    steps, unrounded = rules, rules.validation if scale else None
    rules = finished(with_points(rules, data, scale) if scale else rules, data, notes)
    write_outputs(rules, outputs)
    if all(output.path != "-" for output in outputs):
        print_rules(rules, unrounded=unrounded)
        if held_out is not None and flags["linear"] is None and keywords["refine"] and not scale:
            budget = getattr(estimator, "budget_", keywords["budget"])
            sloped = {**keywords, "budget": budget, "linear": "conditional", "progress": False}
            make = functools.partial(_estimator, {**flags, "budget": budget}, data, model, sloped)
            if hint := slope_hint(steps, make, training, held_out, data.feature_names):
                terminal.say(f"\n{hint}")


def _models_loss(model: Model | None, task: Task | None) -> Loss | None:
    """The loss that rules for numbers take over from a saved model."""
    return own_loss(model.task()) if model is not None and task == "regression" else None


def _estimator(
    flags: Mapping[str, Any], data: Prepared, model: Model | None, keywords: Mapping[str, Any]
) -> Any:
    shared = {"ensemble": model, "random_state": flags["seed"], **keywords}
    shared |= {} if flags["distill"] is None else {"distill": flags["distill"]}
    plain, searching = {
        "regression": (learner.NumbersLearner, "RuleRegressorCV"),
        "classification": (learner.ClassesLearner, "RuleClassifierCV"),
        "survival": (learner.SurvivalLearner, "RuleSurvivalCV"),
    }[data.training.task]
    if flags["budget"] != "auto":
        return plain(**shared)
    from rulecut._cli.folds import search_keywords  # only now, as it imports scikit-learn

    search = search_keywords(flags, data.training, data.positive)
    return getattr(rulecut, searching)(**shared, **search)


def _path(estimator: Any, data: Prepared) -> RulePath:
    """The rule sets for the curve of score against size, among them the estimator's own."""
    path, rows = getattr(estimator, "path_", None), data.training
    if path is None:
        given = Data(rows.X, rows.response, feature_names=data.feature_names, **rows.extras)
        path = estimator._rough_path(given)
    return RulePath((*path, estimator.rules_))
