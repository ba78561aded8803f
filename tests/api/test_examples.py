"""The examples in the public docstrings, and the example notebook."""

import doctest
import html
import inspect
import json
import re
from pathlib import Path

import pytest

import fairsurge
from fairsurge import plots, results, specs

NOTEBOOK = Path(__file__).parents[2] / "examples/tour.ipynb"


def public(module):
    return [getattr(module, name) for name in module.__all__]


def methods(kind):
    return [x for name, x in inspect.getmembers(kind, inspect.isroutine) if name[0] != "_"]


FUNCTIONS = [x for module in (fairsurge, specs) for x in public(module) if inspect.isfunction(x)]
FUNCTIONS += [*methods(specs.Spec), specs.Solver.replace, results.Result.to_json]
SECTIONS = [x for x in public(specs) if hasattr(x, "replace")]


def run(documented, names):
    """Return the names that its examples define."""
    test = doctest.DocTestParser().get_doctest(
        documented.__doc__, names, documented.__name__, "", 0
    )
    failed, tried = doctest.DocTestRunner().run(test, clear_globs=False)
    assert tried and not failed
    return test.globs


@pytest.mark.parametrize("function", FUNCTIONS + public(plots), ids=lambda x: x.__qualname__)
def test_a_docstring_has_the_arguments_the_result_and_an_example(function):
    signature, text = inspect.signature(function), inspect.getdoc(function)
    described = re.findall(r"^    \**(\w+): ", text.partition("Args:\n")[2].split("\n\n")[0], re.M)
    assert described == [name for name in signature.parameters if name != "self"]
    assert ("Returns:" in text) == (signature.return_annotation is not None)
    assert ">>> " in text


@pytest.mark.parametrize("kind", SECTIONS, ids=lambda x: x.__name__)
def test_a_sections_example(kind, in_a_study):
    run(kind, {"fairsurge": fairsurge})


@pytest.mark.slow
@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda x: x.__qualname__)
def test_a_functions_example(function, in_a_study):
    run(function, {"fairsurge": fairsurge})


@pytest.mark.slow
def test_the_figures_examples_with_one_result_and_with_two(in_a_study):
    names = run(plots, {"fairsurge": fairsurge})
    for function in public(plots):
        run(function, names)
    for result in (names["fitted"], names["comparison"]):
        shown = html.unescape(re.sub("<[^>]*>", " ", result._repr_html_()))
        assert shown.split() == result.summary().split() and "<table" in result._repr_html_()
    drawn = {
        "analysis": "basins collapse domain orbits",
        "fitted": "fit_checks fitted_rates",
        "study": "design_curves fresh_scenarios pareto_front",
        "comparison": "family_curves family_fronts",
        "indices": "sobol_indices",
        "sampled": "outcome_map",
    }
    for name, functions in drawn.items():
        for draw in (getattr(plots, each) for each in functions.split()):
            assert len(draw([names[name]] * 2).axes) == 2 * len(draw(names[name]).axes) > 0


def test_the_notebook_is_kept_without_outputs():
    cells = json.loads(NOTEBOOK.read_bytes())["cells"]
    assert cells and not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)


@pytest.mark.slow
def test_the_notebook_runs_and_shows_figures_and_tables(tmp_path):
    import nbclient
    import nbformat

    notebook = nbformat.read(NOTEBOOK, as_version=4)
    nbclient.execute(notebook, cwd=tmp_path, timeout=600)
    shown = [x.get("data", {}) for cell in notebook.cells for x in cell.get("outputs", ())]
    assert [sum(kind in x for x in shown) for kind in ("image/png", "text/html")] == [3, 2]
