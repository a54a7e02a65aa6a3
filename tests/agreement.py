"""Compares two results of `simulate`."""

import numpy as np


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
