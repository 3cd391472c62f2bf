import pytest

from motorjam.sweeping.running import fill


@pytest.fixture
def computed(monkeypatch):
    """The points that are computed in this process. Equal results cannot show a saving."""
    points, working = [], fill.compute

    def counting(task, *rest):
        points.extend(task.group.points.tolist())
        return working(task, *rest)

    monkeypatch.setattr(fill, "compute", counting)
    return points
