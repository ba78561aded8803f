"""What curves with knots cost, beside the saturated price."""

from functools import partial
from statistics import median

from fairsurge._model.variables import Status
from fairsurge._simulators.fluid.simulator import Fluid
from timing import print_table, timed, use_one_core
from workloads import functions, knotted, published

SIZE, ROUNDS = 16_384, 9
CURVES = {
    "the saturated price": published,
    "a price with 11 knots": partial(knotted, count=11),
    "the same, cubic": partial(knotted, count=11, interpolation="cubic"),
    "a price with 64 knots": partial(knotted, count=64),
    "all four curves from functions": functions,
}


def main() -> None:
    use_one_core()
    work = [partial(Fluid().outcomes, models(SIZE)) for models in CURVES.values()]
    assert all((each()["status"] == Status.COMPUTED).all() for each in work)
    # They take turns, so that a change in the machine's speed meets all alike.
    turns = [[timed(each, budget=0)[0] for each in work] for _ in range(ROUNDS)]
    rows = [
        [
            name,
            f"{1e6 * min(times[k] for times in turns) / SIZE:.0f}",
            f"{median(times[k] / times[0] for times in turns):.2f}",
        ]
        for k, name in enumerate(CURVES)
    ]
    print_table(["curves", "µs a model", "median ratio"], rows)


if __name__ == "__main__":
    main()
