"""Knots from a file."""

import pytest

from fairsurge._spec import dump, load
from support import published

KNOTS = [[0, 0], [45, 0.045], [75.5, 0.015]]


@pytest.mark.parametrize(
    "content",
    [
        "q,p\n0,0\n45,0.045\n75.5,0.015\n",
        "0,0\n45,4.5e-2\n75.5,0.015",
        "0;0\r\n45;0,045\r\n75,5;0,015\r\n",
        "Our toll\n\nLänge\tPreis\n0\t0\n45\t0.045\n\n75.5\t0.015\n".encode("utf-16"),
        "Price (EUR),Queue (users)\n0,0\n0.045,45\n0.015,75.5\n",
        ",q,p\n0,0,0\n1,45,0.045\n2,75.5,0.015\n",
        "q,p,note\n0,0,\n45,0.045,the peak\n75.5,0.015,\n",
        "Our toll,\n,\nq,p\n0,0\n45,0.045\n75.5,0.015\n",
        "sep=;\n0;0\n45;0,045\n75,5;0,015\n",
        "# q,p\n0,0\n45,0.045\n75.5,0.015\n",
    ],
)
def test_a_table_is_read_as_people_save_it(write, content):
    write("own/price.csv", content)
    write("own/spec.yaml", "extends: ../published.yaml\nmodel:\n  price: {knots: price.csv}\n")
    assert load("own/spec.yaml").resolved()["model"]["price"] == {"knots": KNOTS}


def test_the_tables_of_classes_and_of_a_study_are_inlined(write):
    write("f.csv", "f,p\n0,0\n2,1\n")
    design = {"levers": {"K_U": [4, 5]}, "objective": {"maximize": "revenue"}}
    design["compare"] = {"other": {"dropout[1].knots": "f.csv", "service": {"knots": "f.csv"}}}
    model = published(r1=None, dropout=[{"knots": "f.csv"}] * 2)
    resolved = load({"model": model, "design": design}).resolved()
    assert resolved["model"]["dropout"] == [{"knots": [[0, 0], [1, 2]]}] * 2
    assert "f.csv" not in dump(resolved)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("q,p\n0,0\n\n50,1\n45,2\n", "p.csv, line 5: model.price.knots[2][0]: must lie above"),
        ("q,p\n0,0\n45,\n", "p.csv, line 3: p: expected a number, got nothing"),
        ("O,0\n45,1\n", "p.csv, line 1: column 1: expected a number, got 'O'"),
        ("q,p,f\n0,0,0\n", "p.csv: expected two columns, q and p, got 3: q, p, f"),
        ("0 0\n45 1\n", "separate them by commas, semicolons or tabs"),
        ("0,\n45,1\n50,2\n", "p.csv, line 1: column 2: expected a number, got nothing"),
        ("q;p\n0;0\n1.250;1\n", "1.250 may mean 1.250 or 1250"),
        ("q,p\n", "p.csv: has no rows"),
        ("".join(f"{i},1\n" for i in range(99)), "has 99 knots, more than the limit of 64"),
    ],
)
def test_refused(write, refusal, content, message):
    assert message in refusal("published.yaml", f"price.knots={write('p.csv', content)}")
