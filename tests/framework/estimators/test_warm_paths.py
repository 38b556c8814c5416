"""Cross-validation's paths, on which each card grows from the one before."""

import attrs
import numpy as np
import pytest

from rulecut import RuleClassifier, RuleClassifierCV, RulecutError, RuleRegressorCV
from rulecut.plugin import Refiner
from rulecut_plugins.refiners.conditions.refiner import ConditionsRefiner
from support.comparing import assert_same_rules
from support.tables import loans, numeric_table

pytestmark = pytest.mark.slow


def test_the_chosen_card_is_the_plain_estimators_and_the_path_keeps_the_guards():
    X, y = loans()
    search = RuleClassifierCV(budget=8, cv=3).fit(X, y)
    assert_same_rules(search.rules_, RuleClassifier(budget=search.budget_).fit(X, y).rules_)
    assert len(search.path_) > 4
    assert np.all(np.diff([rules.report.objective for rules in search.path_]) < 0)
    for rules in list(search.path_)[2:]:
        fired = np.asarray(rules.fired(X), float)
        assert rules.cost <= rules.report.budget and fired.sum(axis=0).min() >= 10
        assert np.abs(np.triu(np.corrcoef(fired.T), 1)).max() < 0.9


def test_folds_score_about_as_a_search_of_their_own_would():
    X, y = loans(rows=6000)
    train, test = np.arange(4000), np.arange(4000, 6000)
    results = RuleClassifierCV(budget=6, cv=[(train, test)]).fit(X, y).cv_results_
    for budget in (3, 6):
        rules = RuleClassifier(budget=budget).fit(X.iloc[train], y[train]).rules_
        (found,) = results.score[results.budget == budget]
        assert found == pytest.approx(rules.score(X.iloc[test], y[test]), abs=0.015)


def test_fixed_rules_and_directions_hold_at_every_size():
    X, y = numeric_table(rows=600)
    settings = {"fixed_rules": ["c > 1"], "monotone_constraints": {"b": 1}}
    path = RuleRegressorCV(budget=5, cv=2, **settings).fit(X, y).path_
    assert len(path) > 2
    for rules in path:
        assert "c > 1" in map(str, rules)
        assert np.all(rules.predict(X.assign(b=2.0)) >= rules.predict(X.assign(b=-2.0)))


@pytest.mark.parametrize("settings", [{"strategy": "cbcd"}, {"scheme": "depth"}, {"nested": True}])
def test_some_settings_get_a_search_for_every_budget(settings, monkeypatch):
    monkeypatch.setattr(ConditionsRefiner, "extend", lambda *_: pytest.fail("it was warm"))
    assert len(RuleRegressorCV(budget=3, cv=2, **settings).fit(*numeric_table()).rules_)


@attrs.define
class Adding(Refiner):
    extra: int = 0

    keeps_guards = True
    resumes = True

    def refine(self, problem, fit, budget, frozen):
        more = map(problem.term, range(len(fit.terms), int(budget) + self.extra))
        return [*fit.terms, *more]


def test_by_default_a_refiner_extends_its_own_last_rules():
    results = RuleRegressorCV(budget=3, cv=2, refine=Adding()).fit(*numeric_table()).cv_results_
    assert results.n_rules.tolist() == [1, 2, 3] * 2


def test_a_path_over_budget_is_refused():
    with pytest.raises(RulecutError, match="Adding exceeded the budget"):
        RuleRegressorCV(budget=3, cv=2, refine=Adding(1)).fit(*numeric_table())
