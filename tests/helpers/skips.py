"""A pytest plugin: with SCELINE_NO_SKIPS=1, as in CI, a test that skips for want of a program or a package fails."""

import os

import pytest

# The starts of the reasons that no installation could remove.
NO_REAL_DATA = "SCELINE_DATA does not name the folder of real data"
EXCUSES = ("this machine", NO_REAL_DATA)


def failed_if_skipped(report):
    if report.skipped and not hasattr(report, "wasxfail") and os.environ.get("SCELINE_NO_SKIPS"):
        _, _, message = report.longrepr
        reason = message.removeprefix("Skipped: ")
        if not reason.startswith(EXCUSES):
            report.outcome = "failed"
            report.longrepr = f"SCELINE_NO_SKIPS is set, and this would skip: {reason}"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return failed_if_skipped((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    return failed_if_skipped((yield))
