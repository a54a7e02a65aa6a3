"""Each diagram shows the network that runs."""

from dataclasses import replace
from functools import cache
from pkgutil import resolve_name
from xml.etree import ElementTree

import pytest

from rewardspikes.definition.catalogue import find_model, installed_models
from rewardspikes.figures.circuits import circuit_svg
from rewardspikes.figures.circuits.automatic import circuit_of
from rewardspikes.figures.circuits.description import Arrow
from rewardspikes.figures.circuits.lookup import find_circuit
from rewardspikes.figures.circuits.wiring import disagreements, first_build, wiring_of
from rewardspikes.foundation.errors import UserError

DESCRIBED = [(model.name, one) for model in installed_models() for one in model.circuits]


@cache
def described(name, experiment):
    model = find_model(name)
    circuit = find_circuit(model, experiment)
    build = resolve_name(circuit.build) if circuit.build else first_build(model, experiment)
    return circuit, wiring_of(build)


def words_of(svg):
    return " ".join(ElementTree.fromstring(svg).itertext())


@pytest.mark.parametrize(("name", "experiment"), DESCRIBED)
def test_a_description_agrees_with_the_built_network(name, experiment):
    circuit, wiring = described(name, experiment)
    assert list(disagreements(circuit, wiring)) == []
    rules = {rule.__name__ for rule in find_model(name).experiment(experiment).rules}
    assert all(part.objects or part.rule in rules for part in circuit.parts.values())


def test_each_kind_of_mistake_in_a_description_is_found():
    circuit, wiring = described("synaptic_bundles", "train")
    sensors = replace(circuit.parts["sensors"], size=59, objects=("sensors", "eyes"))
    arrows = [arrow for arrow in circuit.arrows if arrow.source != "critic"]
    wrong = replace(
        circuit,
        parts={**circuit.parts, "sensors": sensors},
        arrows=(*arrows, Arrow("command", "sensors")),
    )
    assert list(disagreements(wrong, wiring)) == [
        "the network has no eyes",
        "sensors has 60 units, not 59",
        "nothing leads from command to sensors",
        "no arrow shows that critic feeds plastic",
    ]


@pytest.mark.parametrize(("name", "experiment"), DESCRIBED)
def test_the_automatic_diagram_agrees_with_the_network_too(name, experiment):
    _, wiring = described(name, experiment)
    assert list(disagreements(circuit_of(wiring), wiring)) == []


def test_a_model_or_an_experiment_gives_one_svg_element():
    assert "60 sensors" in words_of(circuit_svg("synaptic_bundles"))
    assert "T-maze" in words_of(circuit_svg("predictive_rule.t_maze", inherit_colours=True))
    assert "layer cells" in words_of(circuit_svg("predictive_rule.two_inputs"))
    with pytest.raises(UserError, match="simulates no Brian2 network"):
        circuit_svg("stochastic_release.classify")
    with pytest.raises(UserError, match="t_maze"):
        circuit_svg("predictive_rule.maze")
