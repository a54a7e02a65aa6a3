from functools import cache
from importlib.util import find_spec

import pytest
from optional import needed, program_of

from rewardspikes.experiments import lab
from tests.lab import browsers


@pytest.fixture(scope="session")
def compiler():
    needed(find_spec("ziglang"), "the extra `compiler`")


@pytest.fixture(scope="session")
def page_of(compiler, tmp_path_factory):
    """A model's page, in a folder that holds nothing else: it must need no other file."""

    @cache
    def written(model):
        index = lab(tmp_path_factory.mktemp("lab"), model, progress=False)
        alone = tmp_path_factory.mktemp("handed out é #1") / f"{model}.html"
        return index.with_name(alone.name).rename(alone)

    return written


def started(name, tmp_path_factory):
    return getattr(browsers, name)(program_of(name), tmp_path_factory.mktemp("profile"))


# By module, since a process can hold only one Playwright, and other tests start theirs.
@pytest.fixture(scope="module")
def chromium(tmp_path_factory):
    with started("chromium", tmp_path_factory) as browser:
        yield browser


@pytest.fixture(scope="module")
def firefox(tmp_path_factory):
    with started("firefox", tmp_path_factory) as browser:
        yield browser


@pytest.fixture(params=["chromium", pytest.param("firefox", marks=pytest.mark.slow)])
def browser(request):
    opened = request.getfixturevalue(request.param)
    yield opened
    assert opened.problems == []
