"""The pytest plugin, installed as the top-level module _vmms_pytest.

It imports nothing of volterra-mms until a test asks for the fixture. So it cannot slow a test run
that does not use it, or claim the names solver, mms and verify before the project's own modules.
"""

from typing import Any

import pytest


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("volterra-mms").addoption(
        "--vmms-update", action="store_true", help="write the baselines of the studies that pass"
    )


@pytest.fixture
def vmms_baseline(request: pytest.FixtureRequest) -> Any:
    """Compare an order study with its stored baseline: vmms_baseline(problem, solver=...)."""
    from verify.regression.fixture import BaselineFixture

    name = request.node.nodeid.partition("::")[2]
    return BaselineFixture(request.path, name, request.config.getoption("--vmms-update"))
