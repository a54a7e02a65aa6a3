"""Compares two results of `simulate`."""

from unittest.mock import patch

import numpy as np

from rewardspikes.simulation.lanes import copies


def across_units():
    """Within it, even the smallest network has its own units in the lanes."""
    return patch.object(copies, "_MANY_VALUES", -1)


def across_copies():
    return patch.multiple(copies, _MANY_VALUES=np.inf, _FEW_VALUES=np.inf)


def assert_agree(actual, expected, tolerance=1e-10):
    """Spikes and whole numbers are identical; the rest agree to a fraction of their range."""
    assert actual.data_vars.keys() == expected.data_vars.keys()
    for name, reference in expected.variables.items():
        assert actual[name].dims == reference.dims, name
        if reference.dtype.kind != "f" or str(name).endswith(("_t", "time")):
            np.testing.assert_array_equal(actual[name], reference, err_msg=name)
        else:
            scale = np.abs(np.nan_to_num(reference.values)).max(initial=0)
            np.testing.assert_allclose(actual[name], reference, 0, tolerance * scale, err_msg=name)
