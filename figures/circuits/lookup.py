"""Finds the diagram of a model or of one of its experiments."""

from pkgutil import resolve_name

from rewardspikes.definition.catalogue import Model, find_model
from rewardspikes.figures.circuits.description import Circuit
from rewardspikes.figures.circuits.drawing import draw
from rewardspikes.foundation.errors import UserError


def circuit_svg(name: str, *, inherit_colours: bool = False) -> str:
    """The diagram of "MODEL" or "MODEL.EXPERIMENT", as one `<svg>` element.

    It is dark on white. With `inherit_colours` it has no background and takes the colour of the
    text around it, for a page that holds it inline and has a dark theme.
    """
    model_name, _, experiment = name.partition(".")
    circuit = find_circuit(find_model(model_name), experiment)
    if not circuit:
        raise UserError(f"{name} simulates no Brian2 network, so it has no circuit to draw.")
    return draw(circuit, inherit_colours)


def find_circuit(model: Model, experiment: str = "") -> Circuit | None:
    """One that has no description is laid out from its network, if it has a network."""
    for name in [experiment] if experiment else [*model.circuits, *model.experiments]:
        if name in model.circuits:
            return resolve_name(model.circuits[name])
        from rewardspikes.figures.circuits.automatic import circuit_of  # these import Brian2
        from rewardspikes.figures.circuits.wiring import first_build, wiring_of

        if build := first_build(model, name):
            return circuit_of(wiring_of(build))
    return None
