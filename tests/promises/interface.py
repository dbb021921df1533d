"""The public names with their signatures, and the flags of the commands."""

import inspect
from functools import cache

import click

import mse
from mse import simulation, two_lists
from mse.commands import main

MODULES = ("mse", "mse.datasets", "mse.plots", "mse.simulation", "mse.two_lists")
# The package makes these. Users read them, and never call their constructors.
RESULTS = {"Draws", "Estimate", "LikelihoodRatio", "Plan", "Properties", "Result", "Selection", "WeightedResult"}
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
REQUIRED = "(required)"


@cache
def instances():
    """Return an instance of each public class, since a field may become a property or the reverse."""
    table = mse.datasets.load("two_list_seber_p107")
    scenario = simulation.Scenario(100, [0.5, 0.4])
    design = two_lists.FixedSizes(100, 30, 20)
    hepatitis = mse.datasets.load("hepatitis_a_taiwan")
    return {
        "Table": table,
        "Result": mse.fit(hepatitis, "IND"),
        "Selection": mse.select(hepatitis).selection,
        "Draws": mse.bootstrap(table, "IND", n_resamples=20, rng=1),
        "LikelihoodRatio": mse.likelihood_ratio_test(hepatitis, "IND", "2PD"),
        "WeightedResult": mse.horvitz_thompson(table, n_resamples=20, rng=1),
        "Estimate": two_lists.estimate(54, 30, 10),
        "FixedSizes": design,
        "FixedProbabilities": two_lists.FixedProbabilities(100, 0.3, 0.2),
        "InverseSampling": two_lists.InverseSampling(100, 30, 5),
        "Combined": two_lists.Combined(100, 30, 20),
        "Properties": two_lists.exact(design),
        "Plan": two_lists.plan_sizes(100, 0.5),
        "Scenario": scenario,
        "Population": simulation.Population(100),
        "Effect": simulation.Effect("age", "linear", slope=0.1),
        "OnTable": simulation.OnTable(len),
        "OnPeople": simulation.OnPeople(len),
        "Study": simulation.Study(scenario),
    }


def parameters(function):
    """Return the name, kind and default of each public parameter."""
    return [
        [each.name, each.kind.name, REQUIRED if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
        if not each.name.startswith("_")
    ]


def signature_differences(released, now):
    """Yield each parameter for which a call that worked would now fail, or mean something else."""
    names = [name for name, _, _ in now]
    kinds = [kind for _, kind, _ in now]
    for place, (name, kind, default) in enumerate(released):
        if kind.startswith("VAR_"):
            if kind not in kinds:
                yield name, "is gone"
        elif name not in names:
            yield name, "is gone"
        else:
            _, new_kind, new_default = now[names.index(name)]
            if new_kind not in (kind, "POSITIONAL_OR_KEYWORD"):
                yield name, f"was {kind} and is {new_kind}"
            elif kind in POSITIONAL and names.index(name) != place:
                yield name, f"was in place {place} and is in place {names.index(name)}"
            # A dataclass shows an empty mapping as "<factory>". Any other way to leave the argument out will do.
            still_optional = default == "<factory>" and new_default != REQUIRED
            if default not in (REQUIRED, new_default) and not still_optional:
                yield name, f"had the default {default} and has {new_default}"
    known = {name for name, _, _ in released}
    for name, kind, default in now:
        if name not in known and default == REQUIRED and not kind.startswith("VAR_"):
            yield name, "is new and has no default"


def command_names():
    return main.list_commands(click.Context(main))


def flags(name):
    """Describe each spelling of each flag of a command, or of ``mse`` itself. Arguments go by their places."""
    command = main if name == "mse" else main.get_command(click.Context(main), name)
    context = click.Context(command, help_option_names=main.context_settings.get("help_option_names"))
    found, arguments = {}, 0
    for parameter in command.get_params(context):
        spellings = parameter.opts + parameter.secondary_opts
        if isinstance(parameter, click.Argument):
            arguments += 1
            spellings = [f"argument {arguments}"]
        for spelling in spellings:
            found[spelling] = {
                "values": 0 if getattr(parameter, "is_flag", False) else parameter.nargs,
                "repeatable": parameter.multiple,
                "required": parameter.required,
                # Versions of click differ in how they say that there is no default.
                "default": parameter.default if type(parameter.default) in (str, int, float) else None,
                "choices": list(getattr(parameter.type, "choices", [])),
            }
    return found


def flag_differences(released, now):
    """Yield each flag for which a command line that worked would now fail, or mean something else."""
    for flag, before in released.items():
        if flag not in now:
            yield flag, "is gone"
            continue
        after = now[flag]
        if after["values"] != before["values"]:
            yield flag, f"took {before['values']} values and takes {after['values']}"
        if before["repeatable"] and not after["repeatable"]:
            yield flag, "can no longer be repeated"
        if before["default"] not in (None, after["default"]):
            yield flag, f"had the default {before['default']!r} and has {after['default']!r}"
        for choice in before["choices"]:
            if after["choices"] and choice not in after["choices"]:
                yield flag, f"no longer takes {choice}"
    for flag, after in now.items():
        if after["required"] and not released.get(flag, {}).get("required"):
            yield flag, "has become required"
