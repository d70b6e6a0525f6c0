"""A fixture for the tests of the command that do not depend on the number of resamples."""

import pytest

from sklsurv_lb.analysis import effort


@pytest.fixture
def few_resamples(monkeypatch):
    monkeypatch.setattr(effort, "_TIERS", [(10**9, effort.Effort(19, 0, 19, 0, 0))])
