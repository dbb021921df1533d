"""Every command and call gives the numbers that the release gave."""

import pytest

from tests.promises.calls import CALLS, run_call
from tests.promises.commands import COMMANDS, run_command
from tests.promises.comparing import assert_kept, differences, recorded

RELEASED_COMMANDS = recorded("commands")
RELEASED_CALLS = recorded("calls")


# A run that is only defined, or only recorded, fails.
@pytest.mark.parametrize("name", list(COMMANDS | RELEASED_COMMANDS))
def test_a_command_gives_the_released_output(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert_kept(name, differences(RELEASED_COMMANDS[name], run_command(name)))


@pytest.mark.parametrize("name", list(CALLS | RELEASED_CALLS))
def test_a_call_gives_the_released_values(name):
    assert_kept(name, differences(RELEASED_CALLS[name], run_call(name)))
