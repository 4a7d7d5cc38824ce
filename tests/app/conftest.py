import pytest

from tests.app.client import serving


@pytest.fixture
def start(tmp_path_factory):
    return lambda *arguments: serving(tmp_path_factory.mktemp("app"), *arguments)


@pytest.fixture(scope="session")
def running(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("app")) as app:
        yield app


@pytest.fixture
def app(running):
    running.act("clear")
    return running
