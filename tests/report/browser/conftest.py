import pytest

from tests.report.browser.chromium import Report, launched


@pytest.fixture(scope="session")
def chromium():
    with launched() as browser:
        yield browser


@pytest.fixture
def open_report(chromium):
    """Opens a page. The test fails if it logs an error, or asks for anything but itself."""
    reports = []

    def opened(path, **size):
        reports.append(Report(chromium, path, **size))
        return reports[-1]

    yield opened
    for report in reports:
        report.close()
    assert [fault for report in reports for fault in report.faults] == []
