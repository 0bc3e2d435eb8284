import pytest
from sklearn.utils.estimator_checks import check_estimator

from cotside_host.greene import (
    EarlyIntegration,
    GreeneClassifier,
    LateIntegration,
    RegularizedDiscriminant,
)

# The checks make up tables of any width, so each column stands for a channel.
ESTIMATORS = [
    RegularizedDiscriminant(),
    RegularizedDiscriminant(pooling=0.3, shrinkage=0.2),
    EarlyIntegration(feature_count=1),
    LateIntegration(feature_count=1),
    GreeneClassifier(feature_count=1, shrinkage=0.1),
    GreeneClassifier(feature_count=1, integration="max"),
]


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_scikit_learn_s_own_checks(estimator):
    results = check_estimator(estimator, on_skip=None)
    passed = [each["check_name"] for each in results if each["status"] == "passed"]
    assert len(passed) > 40
    assert {each["check_name"] for each in results} - set(passed) <= {"check_array_api_input"}
