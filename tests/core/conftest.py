import jax
import pytest


@pytest.fixture(autouse=True)
def _callers_settings_do_not_matter():
    with jax.numpy_rank_promotion("raise"), jax.numpy_dtype_promotion("strict"):
        yield
