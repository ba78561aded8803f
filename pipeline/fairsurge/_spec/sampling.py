"""Space-filling designs in which any point can be computed from its index alone.

So a sample of any size is produced block by block, and no value depends on how it is cut.
"""

from functools import lru_cache

import numpy as np

from fairsurge._spec.sections.sweep import Sample

_BITS = 30  # enough for the limit on points
_TABLE_BITS = 12

Tables = tuple[np.ndarray, list[np.ndarray]]


def tables_for(sample: Sample) -> Tables | None:
    """What `draw` needs from SciPy. It travels with the points, so that no worker imports SciPy."""
    if sample.method == "latin_hypercube":
        return None
    d = len(sample.ranges) * (2 if sample.method == "saltelli" else 1)
    return _sobol_tables(d, (sample.count - 1).bit_length(), sample.seed)


def draw(sample: Sample, tables: Tables | None, index: np.ndarray) -> dict[str, np.ndarray]:
    """The values of each sampled key at `index`."""
    d, n = len(sample.ranges), sample.count
    if tables is None:
        shares = _latin_hypercube(d, n, sample.seed, index)
    elif sample.method == "sobol":
        shares = _sobol(*tables, index)
    else:
        # The matrices A, B, then for each key A with that key's column taken from B.
        matrix, row = np.divmod(index, n)
        A, B = np.split(_sobol(*tables, row), 2)
        shares = np.where((matrix == 1) | (matrix == np.arange(2, d + 2)[:, None]), B, A)

    values = {}
    for (key, interval), share in zip(sample.ranges.items(), shares, strict=True):
        if key == "burst_count":  # each whole number from `from` to `to` takes its share
            whole = {"low": np.ceil(interval.low), "high": np.floor(interval.high) + 1}
            values[key] = np.floor(interval.model_copy(update=whole).at(share))
        else:
            values[key] = interval.at(share)
    return values


def _sobol(origin: np.ndarray, tables: list[np.ndarray], index: np.ndarray) -> np.ndarray:
    """SciPy's scrambled Sobol points, as (d, point)."""
    gray = index ^ (index >> 1)
    digits = np.repeat(origin[:, None], len(index), axis=1)
    for k, table in enumerate(tables):
        digits ^= table.take((gray >> (k * _TABLE_BITS)) & (2**_TABLE_BITS - 1), axis=1)
    return digits / 2**_BITS


@lru_cache(maxsize=4)
def _sobol_tables(d: int, bits: int, seed: int) -> Tables:
    """Point i is point 0, XOR one direction for each set bit of i's Gray code.

    SciPy can only walk the sequence. One walk reveals the directions, since the Gray codes of
    2^k − 1 and 2^k differ in bit k alone. Each table has the XORs for one group of bits.
    """
    from scipy.stats.qmc import Sobol

    engine = Sobol(d, bits=_BITS, rng=seed)
    wanted = sorted({0} | {2**k - back for k in range(bits) for back in (0, 1)})
    point = {}
    for i in wanted:
        if i > engine.num_generated:
            engine.fast_forward(i - engine.num_generated)
        point[i] = (engine.random(1)[0] * 2**_BITS).astype(np.uint32)

    tables = []
    for first in range(0, bits, _TABLE_BITS):
        table = np.zeros((d, 1), dtype=np.uint32)
        for k in range(first, min(first + _TABLE_BITS, bits)):
            table = np.hstack([table, table ^ (point[2**k] ^ point[2**k - 1])[:, None]])
        tables.append(table)
    return point[0], tables


def _latin_hypercube(d: int, n: int, seed: int, index: np.ndarray) -> np.ndarray:
    """One point in each of the n strata of every key, as (d, point)."""
    index = index.astype(np.uint64)
    shares = np.empty((d, len(index)))
    secrets = np.random.SeedSequence(seed).generate_state(7 * d, np.uint64).reshape(d, 7)
    for share, (jitter, *rounds) in zip(shares, secrets, strict=True):
        within = (_scramble(index ^ jitter) >> 44) / 2**20
        share[:] = (_permute(index, n, rounds) + within) / n
    return shares


def _permute(index: np.ndarray, n: int, rounds: list[np.uint64]) -> np.ndarray:
    """A keyed permutation of range(n): a Feistel network, applied until it lands below n."""
    bits = max((n - 1).bit_length(), 2)
    result, outside = index.copy(), np.arange(len(index))
    while len(outside):
        x, low_bits = result[outside], bits // 2
        for secret in rounds:
            high_bits, low = bits - low_bits, x & (2**low_bits - 1)
            high = (x >> low_bits) ^ (_scramble(low ^ secret) >> (64 - high_bits))
            x, low_bits = (low << high_bits) | high, high_bits
        result[outside] = x
        outside = outside[x >= n]
    return result


def _scramble(x: np.ndarray) -> np.ndarray:
    """A hash whose high bits depend on all bits of x. The multipliers are SplitMix64's."""
    x = x * np.uint64(0xBF58476D1CE4E5B9)
    return (x ^ (x >> 29)) * np.uint64(0x94D049BB133111EB)
