"""Every call and every command line that the release accepted is still accepted."""

from importlib import import_module

import pytest

from tests.promises.comparing import assert_kept, recorded
from tests.promises.interface import flag_differences, flags, instances, parameters, signature_differences

NAMES = recorded("names")
FLAGS = recorded("flags")


def member_differences(released, instance):
    for name in released["attributes"]:
        if not hasattr(instance, name):
            yield name, "is gone"
    for name, before in released["methods"].items():
        if not hasattr(instance, name):
            yield name, "is gone"
            continue
        for parameter, how in signature_differences(before, parameters(getattr(instance, name))):
            yield f"{name}.{parameter}", how


@pytest.mark.parametrize("path", NAMES)
def test_a_public_name_keeps_its_signature_and_members(path):
    module_name, _, name = path.rpartition(".")
    module, released = import_module(module_name), NAMES[path]
    assert name in module.__all__
    value = getattr(module, name)
    found = []
    if "bases" in released:
        assert set(released["bases"]) <= {base.__name__ for base in value.__mro__}
    if "parameters" in released:
        found += signature_differences(released["parameters"], parameters(value))
    if "methods" in released:
        assert isinstance(instances()[name], value)
        found += member_differences(released, instances()[name])
    assert_kept(path, found)


@pytest.mark.parametrize("command", FLAGS)
def test_a_command_keeps_its_flags(command):
    assert_kept(command, flag_differences(FLAGS[command], flags(command)))
