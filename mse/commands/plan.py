"""``mse plan``."""

from typing import TYPE_CHECKING, Any

import click

from mse.commands.options import Destination, comma_separated, confidence_option, output_options
from mse.errors import MSEError
from mse.progress import stage

if TYPE_CHECKING:
    from mse.output.formats import Findings

# The options that settle each design. With --precision, the first two designs can do without theirs.
_NEEDS = {
    "sizes": ("first", "second"),
    "probabilities": ("first_probability", "second_probability"),
    "inverse": ("first", "both"),
    "combined": ("first", "second"),
}


@click.command("plan")
@click.option("--population", type=int, required=True, metavar="N", help="A guess at the size of the population.")
@click.option("--precision", type=float, metavar="SHARE", help="The error to stay within: 0.1 for 10% either way.")
@click.option(
    "--design",
    type=click.Choice(list(_NEEDS), case_sensitive=False),
    help="Fixed sample sizes, fixed inclusion probabilities, inverse sampling or the combined design. "
    "By default it follows from the other options, and else is sizes.",
)
@click.option("--first", type=int, metavar="N1", help="The size of the first sample.")
@click.option("--second", type=int, metavar="N2", help="The size of the second sample.")
@click.option("--first-probability", type=float, metavar="P1", help="The inclusion probability of the first list.")
@click.option("--second-probability", type=float, metavar="P2", help="The inclusion probability of the second list.")
@click.option("--both", type=int, metavar="T", help="In inverse sampling, the overlap at which the draws stop.")
@click.option(
    "--estimator",
    "estimators",
    multiple=True,
    callback=comma_separated,
    metavar="NAME",
    help="ml, chapman, bailey, hybrid or all. Repeatable. By default chapman for a plan, and all for exact properties.",
)
@click.option("--given-overlap", is_flag=True, help="Give exact properties conditional on an overlap of at least 1.")
@click.option(
    "--interval",
    "intervals",
    multiple=True,
    callback=comma_separated,
    metavar="METHOD",
    help="Give the exact coverage of log, lognormal, wald, profile or exact. Repeatable.",
)
@confidence_option
@output_options
def command(form: str | None, output: str | None, **options: Any) -> None:
    """Plan a study with two lists, or judge a design.

    With --precision, it finds the sample sizes or inclusion probabilities that reach it with the chance
    --confidence-level; the first list's may be given. With both lists settled, it gives each estimator's exact bias,
    error, quantiles and coverage.
    """
    destination = Destination(form, output)
    with stage("Planning"):
        findings = _findings(_design_name(options), options)
    destination.deliver(findings)


def _design_name(options: dict[str, Any]) -> str:
    given = [name for name in dict.fromkeys(sum(_NEEDS.values(), ())) if options[name] is not None]
    fitting = [name for name, needs in _NEEDS.items() if set(given) <= set(needs)]
    if not fitting:
        raise MSEError(
            f"{_flags(given)} do not belong to one design. Give sample sizes, inclusion probabilities, or --first "
            "and --both for inverse sampling."
        )
    name: str = options["design"] or fitting[0]
    if name not in fitting:
        foreign = [option for option in given if option not in _NEEDS[name]]
        raise MSEError(f"The design {name} takes {_flags(_NEEDS[name])}, not {_flags(foreign)}. Change one of them.")
    return name


def _findings(name: str, options: dict[str, Any]) -> "Findings":
    from mse import two_lists
    from mse.output import two_list_findings as findings
    from mse.two_lists.formulas import estimator_keys

    size, precision, level = options["population"], options["precision"], options["confidence_level"]
    first, second = (options[option] for option in _NEEDS[name])
    if first is not None and second is not None:
        designs = two_lists.FixedSizes, two_lists.FixedProbabilities, two_lists.InverseSampling, two_lists.Combined
        design: Any = dict(zip(_NEEDS, designs, strict=True))[name](size, first, second)
        wanted = options["estimators"] or ["all"]
        return findings.of_design(design, wanted, options["given_overlap"], options["intervals"], level, precision)
    if name not in ("sizes", "probabilities"):
        raise MSEError(f"The design {name} needs both {_flags(_NEEDS[name])}. Add what is missing.")
    if precision is None:
        raise MSEError(f"Give --precision for a plan, such as 0.1, or {_flags(_NEEDS[name])} for exact properties.")
    if second is not None:
        raise MSEError(f"A plan finds the second list. Give the one that is settled as {_flags(_NEEDS[name][:1])}.")
    if options["given_overlap"] or options["intervals"]:
        raise MSEError(
            f"--given-overlap and --interval are for exact properties. Plan without them, then give the planned "
            f"{_flags(_NEEDS[name])}."
        )
    find = two_lists.plan_sizes if name == "sizes" else two_lists.plan_probabilities
    keys = estimator_keys(options["estimators"] or "chapman")
    plans = [find(size, precision, first=first, estimator=key, confidence_level=level) for key in keys]
    return findings.of_plans(plans)


def _flags(names: Any) -> str:
    return " and ".join(f"--{name.replace('_', '-')}" for name in names)
