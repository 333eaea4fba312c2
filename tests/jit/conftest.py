import pytest
from tiny_package import COMPILED, Install


@pytest.fixture
def cold(tmp_path):
    return Install(tmp_path).create()


@pytest.fixture(scope="session")
def _warmed_once(tmp_path_factory):
    install = Install(tmp_path_factory.mktemp("warm")).create()
    assert install.run() == COMPILED
    return install


@pytest.fixture
def warm(_warmed_once, tmp_path):
    return _warmed_once.copy_to(tmp_path)
