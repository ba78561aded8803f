import jax
import pytest


@pytest.fixture(autouse=True)
def _float64_and_the_strictest_settings():
    with (
        jax.enable_x64(True),
        jax.numpy_rank_promotion("raise"),
        jax.numpy_dtype_promotion("strict"),
    ):
        yield
