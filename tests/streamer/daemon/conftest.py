import pytest

from tests.streamer.daemon.harness import Board, Running


@pytest.fixture
def run(tmp_path):
    """Starts daemons on one state, and kills those that are left."""
    daemons = []

    def start(*flags, constants=None, **env):
        daemons.append(Running(tmp_path, [*flags, "--timezone", "UTC"], constants or {}, env))
        return daemons[-1]

    yield start
    for daemon in daemons:
        daemon.end()


@pytest.fixture
def board(tmp_path):
    """A serial board that is not plugged in yet."""
    board = Board(tmp_path / "ttyIMU")
    yield board
    board.unplug()
