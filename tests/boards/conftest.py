import pytest

from tests.boards.uno import Uno


@pytest.fixture(scope="session")
def uno(tmp_path_factory):
    return Uno(tmp_path_factory.mktemp("uno"))
