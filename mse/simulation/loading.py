"""Studies from TOML files. A file holds plain data: nothing in it is evaluated or imported."""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import fields
from importlib.resources import files
from pathlib import Path
from typing import Any

from mse.arguments import whole_number
from mse.errors import MSEError, unknown
from mse.simulation import grid
from mse.simulation.people import Population
from mse.simulation.register import Register
from mse.simulation.scenario import Scenario
from mse.simulation.setting_checks import check_distinct, keys_of, place
from mse.simulation.study import Study, check_scenario_names

# Version 2 only adds keys, so both are read alike.
VERSION = 2

_KINDS: dict[str, Any] = {"scenario": Scenario, "population": Population, "register": Register}
_SHIPPED = files("mse.simulation") / "shipped"


def shipped() -> list[str]:
    """Return the names of the studies that come with the package."""
    return sorted(entry.name.removesuffix(".toml") for entry in _SHIPPED.iterdir() if entry.name.endswith(".toml"))


def load(source: str | os.PathLike[str]) -> tuple[Study, ...]:
    """Read the studies of a TOML file, or a shipped one: methods, gaps, zult2025, sparse, sadinle2008 or crisp.

    A bare name means the shipped study; write ``./crisp`` for a file of that name.

    Examples
    --------
    >>> [study.name for study in load("zult2025")]
    ['two_lists', 'saturated', 'correct_model']
    """
    if not isinstance(source, str | os.PathLike):
        raise MSEError(f"The study is {source!r}; give the path of a TOML file or the name of a shipped study.")
    text = _text(source)
    with place(os.fspath(source)):
        try:
            document = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            raise MSEError(f"This is not valid TOML: {error}. Correct that place.") from None
        _check_version(document)
        document = keys_of("file", document, ("version", "study"), ("seed",))
        seed = whole_number("seed", document["seed"], least=0) if "seed" in document else None
        tables = _tables(document["study"], "study")
        stem = Path(source).stem
        names = [stem] if len(tables) == 1 else [f"{stem} {number}" for number in range(1, len(tables) + 1)]
        studies = tuple(_study(table, name, seed) for table, name in zip(tables, names, strict=True))
        check_distinct("studies", [study.name for study in studies])
    return studies


def _text(source: str | os.PathLike[str]) -> str:
    if isinstance(source, str) and source.lower() in shipped():
        return _SHIPPED.joinpath(f"{source.lower()}.toml").read_text("utf-8")
    try:
        return Path(source).read_bytes().decode("utf-8-sig")
    except FileNotFoundError:
        error = unknown("study", os.fspath(source), shipped())
        raise MSEError(f"{error} There is no file of that name either; check the path.") from None
    except OSError as error:
        raise MSEError(f"Cannot read {source}: {error.strerror}. Give a TOML file.") from error
    except UnicodeDecodeError:
        raise MSEError(f"{source} is not UTF-8 text, as TOML must be. Save it as UTF-8.") from None


def _check_version(document: Mapping[str, Any]) -> None:
    if "version" not in document:
        raise MSEError(f"The file has no version. Begin it with the line: version = {VERSION}")
    if type(document["version"]) is not int or document["version"] not in (1, VERSION):
        raise MSEError(
            f"The file has version {document['version']!r}, and this mse reads up to version {VERSION}. "
            f"Upgrade mse, or write version = {VERSION} if that was meant."
        )


def _tables(given: Any, header: str) -> list[dict[str, Any]]:
    tables = [given] if isinstance(given, dict) else given
    if not isinstance(tables, list) or not tables or not all(isinstance(table, dict) for table in tables):
        raise MSEError(f"{header} is {given!r}; begin each with the line [[{header}]].")
    return tables


def _study(table: dict[str, Any], default_name: str, seed: int | None) -> Study:
    name = table.get("name", default_name)
    with place(f"Study {name!r}"):
        if "seed" in table:
            raise MSEError("A file has one seed. Move it above the first [[study]].")
        settings = keys_of("study", table, (), [*_KINDS, *_keys(Study)])
        sizes = grid.axes(settings.get("grid", {})).get("size")
        given = [
            (kind, entry)
            for kind in [key for key in settings if key in _KINDS]
            for entry in _tables(settings.pop(kind), f"study.{kind}")
        ]
        if not given:
            raise MSEError("It has no scenario. Add a [[study.scenario]], [[study.population]] or [[study.register]].")
        names = [entry.get("name", number) for number, (_, entry) in enumerate(given, 1)]
        check_scenario_names(names)
    scenarios = {}
    for own, (kind, entry) in zip(names, given, strict=True):
        with place(f"Study {name!r}, scenario {own!r}"):
            entry = {"size": sizes[0], **entry} if sizes else entry
            arguments = keys_of(kind, entry, ("size",), ["name", *_keys(_KINDS[kind])])
            arguments.pop("name", None)
            scenarios[own] = _KINDS[kind](**arguments)
    settings.update(name=name, seed=seed)
    return Study(scenarios, **settings)


def _keys(kind: Any) -> list[str]:
    """A file's keys are the public arguments of a class, after the first."""
    return [each.name for each in fields(kind)[1:] if not each.name.startswith("_")]
