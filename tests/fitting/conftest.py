import pytest

import photographs


@pytest.fixture
def unchecked():
    with photographs.unchecked():
        yield
