"""Each part that a model names can be loaded."""

from pkgutil import resolve_name

import pytest

from rewardspikes.definition.catalogue import installed_models


@pytest.mark.parametrize("model", installed_models(), ids=lambda model: model.name)
def test_every_address_leads_to_a_part(model):
    groups = model.experiments, model.figures, model.videos, model.circuits, model.arena
    single = model.claims, model.story, model.lab, model.lesson, model.published
    for address in [*(one for group in groups for one in group.values()), *filter(None, single)]:
        assert resolve_name(address)
