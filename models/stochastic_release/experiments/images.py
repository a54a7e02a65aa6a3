"""What the classification experiments share: the data set, and the network's shape."""

from dataclasses import dataclass
from functools import cached_property

import xarray as xr

from rewardspikes.definition.parameters import Parameters, parameter
from rewardspikes.environments.datasets import SHAPES, Images, load_images
from rewardspikes.foundation.errors import UserError
from rewardspikes.models.stochastic_release.classifier import FORMS, Layer, layers_of

SCALES = {
    "standard": {"dataset": "mnist", "iterations": 2000, "test_every": 50},
    "paper": {"dataset": "mnist", "iterations": 5000},
}
_WIDEST = 4096


@dataclass(frozen=True, eq=False)
class ImageParameters(Parameters):
    dataset: str = parameter(
        "digits", "scikit-learn's 8×8 digits need no download", "ours", choices=tuple(SHAPES)
    )
    network: str = parameter(
        "mlp", "Dense layers, or two convolutions", "paper", choices=("mlp", "cnn")
    )
    hidden: tuple[float, ...] = parameter((64,), "The widths of the mlp's hidden layers", "paper")
    form: str = parameter(
        "signed",
        "Free signs; excitatory and inhibitory units; or those on mirrored input",
        "authors' code",
        choices=FORMS,
    )
    batch: int = parameter(64, "B, the images in a batch", "paper", at_least=1, at_most=16_384)
    iterations: int = parameter(1000, "T, the number of updates", "ours", at_least=1, at_most=10**7)
    test_every: int = parameter(20, "Iterations between two tests", "authors' code", at_least=1)

    @cached_property
    def layers(self) -> tuple[Layer, ...]:
        widths = [int(width) for width in self.hidden]
        return layers_of(SHAPES[self.dataset], self.network == "cnn", widths, self.form)

    def check(self) -> None:
        if len(self.hidden) > 8 or any(w % 1 or not 2 <= w <= _WIDEST for w in self.hidden):
            raise UserError(
                f"hidden takes up to 8 whole numbers from 2 to {_WIDEST}, as in hidden=128,64."
            )


def is_tested(p: ImageParameters, iteration: int) -> bool:
    return iteration % p.test_every == 0 or iteration == p.iterations


def data_versions(p: ImageParameters) -> dict[str, str]:
    data = load_images(p.dataset)
    return {data.title: data.checksum}


def labelled(measured: xr.Dataset, data: Images) -> xr.Dataset:
    """Says what the images really were, whatever the parameter `dataset` asked for."""
    return measured.assign_attrs(data=data.title, genuine=int(data.genuine))
