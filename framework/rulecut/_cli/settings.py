"""From the flags of `fit` to the estimators' keywords, refusing those that clash."""

from collections.abc import Mapping
from typing import Any

import attrs
import click

from rulecut._cli import terminal
from rulecut._cli.flag_names import naming_flags
from rulecut._cli.target import Task, takes_proportions
from rulecut._components import registry
from rulecut._data.outcome import CLASS_LINKS
from rulecut._extraction.task import own_loss
from rulecut._interfaces.loss import Loss
from rulecut._models.model import Model
from rulecut._support.errors import RulecutError, warn
from rulecut._support.settings import Settings, checked

_SEARCH_FLAGS = ("max_budget", "cv", "scoring")
_NEED_THE_FILE = ("monotone_constraints", "fixed_rules", "exclude", "thresholds", "special_values")
_LARGEST_TRIED = 25


def shared_keywords(flags: Mapping[str, Any], components: dict[str, Any]) -> dict[str, Any]:
    """The keywords that the estimators and `extract_path` share, checked."""
    given = {name: flags[name] for name in attrs.fields_dict(Settings) if flags[name] is not None}
    given = {name: value for name, value in given.items() if name not in _NEED_THE_FILE}
    if given["budget"] == "auto":
        if flags["model"] is not None:
            raise RulecutError(
                "--budget auto grows an ensemble for each fold, which a saved --model rules out. "
                "Give --budget 25 --output report.html, and read the size off the report's curve."
            )
        given["budget"] = _LARGEST_TRIED if flags["max_budget"] is None else flags["max_budget"]
    else:
        unused = [name for name in _SEARCH_FLAGS if flags[name] is not None]
        if unused and not overruled("budget", unused):
            raise RulecutError(f"--{unused[0].replace('_', '-')} needs --budget auto.")
    if flags["scoring"] is not None and not _is_scorer(flags["scoring"]):
        raise RulecutError(
            f"--scoring {flags['scoring']!r} is no scikit-learn scorer. Some are r2, "
            "neg_mean_absolute_error, roc_auc, neg_log_loss and balanced_accuracy."
        )
    if given.get("max_candidates") == "all":
        given["max_candidates"] = None
    with naming_flags():
        checked(Settings(**given))
    asked = flags["refine"]
    if flags["linear"] == "conditional":
        if asked is False and not overruled("linear", ["refine"]):
            raise RulecutError("--linear conditional needs refinement. Drop it, or --no-refine.")
        asked = True
    refine = _refine(asked, components.pop("refiner", None), components["strategy"])
    return given | components | {"refine": refine}


def overruled(winner: str, losers: list[str]) -> bool:
    """Whether a flag on the command line leaves some of the TOML file's settings without use."""
    typed = click.core.ParameterSource.COMMANDLINE
    source = click.get_current_context().get_parameter_source
    return source(winner) is typed and all(source(name) is not typed for name in losers)


def _refine(asked: bool | None, refiner: Any, strategy: Any) -> Any:
    """Refinement is on, unless it would void the certificate that the strategy is there for."""
    if asked is False:
        if refiner is not None and not overruled("refine", ["refiner"]):
            raise RulecutError("A refiner was chosen, but refinement is off. Drop one of the two.")
        return False
    if strategy.certifies:
        name = registry.name_of("strategy", strategy)
        if not (asked or refiner):
            terminal.note(
                f"The rules will not be refined, so that the certificate of {name!r} holds for "
                "them. Give --refine to trade it for a closer fit."
            )
            return False
        warn(f"Refined rules are no nodes of the ensemble, so {name!r} cannot certify them.")
    return refiner or True


def known_loss(flags: Mapping[str, Any], loss: Loss | None, model: Model | None) -> Loss | None:
    """The loss that the target must suit, if that is settled before it is read."""
    if loss is not None or flags["time"] is not None:
        return loss
    own = None if model is None else own_loss(model.task())
    if flags["exposure"] is not None and (own is None or own.quadratic):
        return registry.resolve("loss", "poisson")
    return own if own is not None and own.link == "log" else None


def known_task(flags: Mapping[str, Any], loss: Any, model: Model | None) -> Task | None:
    """The task, if something other than the target settles it."""
    votes: dict[str, Task] = {}
    if flags["task"] != "auto":
        votes["--task"] = flags["task"]
    if flags["exposure"] is not None:
        votes["--exposure"] = "regression"
    if flags["time"] is not None:
        votes["--time"] = "survival"
    source = "--loss"
    # Any model's trees can serve for survival, so its own loss then has no say.
    if not loss and model is not None and model.task().output != "share" and "--time" not in votes:
        source, loss = "--model", model.task().loss
    if loss is not None:
        loss = registry.resolve("loss", loss)
        if loss.censored and "--time" not in votes:
            raise RulecutError(
                f"{source} means survival. Give --time and --event in place of --target."
            )
        is_open = source == "--loss" and takes_proportions(loss) and votes.keys() <= {"--task"}
        if loss.censored:
            votes[source] = "survival"
        elif not is_open:
            votes[source] = "classification" if loss.link in CLASS_LINKS else "regression"
    if len(set(votes.values())) > 1:
        clash = ", but ".join(f"{name} means {task}" for name, task in votes.items())
        is_share = source == "--model" and takes_proportions(loss) and len(votes) == 2
        more = " For proportions, give --loss logistic." * (is_share and "--task" in votes)
        raise RulecutError(f"{clash}. Change or drop one of them.{more}")
    return next(iter(votes.values()), None)


def _is_scorer(name: str) -> bool:
    from sklearn.metrics import get_scorer_names  # only now, as few commands need it

    return name in get_scorer_names()
