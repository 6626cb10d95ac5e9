"""The fields of Receiver are the receiver's parameters. Every other way in must follow them."""

import argparse
import dataclasses
import inspect

import pytest
import yaml
from gnuradio import coprime
from gnuradio.coprime.cli import estimate

from support.data import ROOT
from support.flowgraphs import C6

FIELDS = {field.name: field.default for field in dataclasses.fields(coprime.Receiver) if field.init}
OPTIONAL = {name: value for name, value in FIELDS.items() if value is not dataclasses.MISSING}
OTHER_VALUES = {
    "combiner": "selection",
    "refine": False,
    "prior": coprime.UniformPrior(-45, 30),
    "powers": coprime.KnownPowers(3),
    "sector": (-10, 10),
    "method": "root-music",
}
FLAGS = {"num_sources": "sources", "powers": "source_powers", "array": "positions"}


@pytest.mark.parametrize("way_in", [coprime.estimate_doa, coprime.doa_from_covariance])
def test_signatures_have_each_parameter_with_its_default(way_in):
    parameters = inspect.signature(way_in).parameters
    assert FIELDS.keys() - {"snapshots"} <= parameters.keys()
    assert {name: parameters[name].default for name in OPTIONAL} == OPTIONAL


@pytest.mark.parametrize("block", [coprime.doa_estimator, coprime.doa_from_covariance])
@pytest.mark.parametrize("name", OPTIONAL)
def test_blocks_take_each_parameter_at_first_and_later(block, name):
    change = {name: OTHER_VALUES[name]}
    built, changed = block(C6, 100, 2, **change), block(C6, 100, 2)
    changed.configure(**change)
    assert getattr(built.settings, name) == getattr(changed.settings, name) == OTHER_VALUES[name]


@pytest.mark.parametrize("block", ["doa_estimator", "doa_from_covariance"])
def test_companion_has_each_parameter_with_its_default_and_passes_it_on(block):
    definition = yaml.safe_load((ROOT / f"grc/coprime_{block}.block.yml").read_text())
    parameters = {parameter["id"]: parameter for parameter in definition["parameters"]}
    for name in FIELDS:
        assert "${" + name in definition["templates"]["make"]
        assert parameters[name]["default"] == str(OPTIONAL.get(name, parameters[name]["default"]))
    assert set(parameters["combiner"]["options"]) == set(estimate.COMBINERS)
    assert set(parameters["method"]["options"]) == set(estimate.METHODS)


def test_the_command_has_each_parameter_with_its_default():
    parser = argparse.ArgumentParser()
    estimate.add_arguments(parser)
    options = vars(parser.parse_args(["file"]))
    assert {FLAGS.get(name, name) for name in FIELDS} <= options.keys()
    assert {name: options[FLAGS.get(name, name)] for name in OPTIONAL} == OPTIONAL
