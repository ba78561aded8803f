"""Cases and traces, as people and spreadsheets save them."""

import pandas as pd
import pytest

from fairsurge import SpecError, SpecWarning
from fairsurge._spec import load
from support import published

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*its last row holds")

CLEAN = "name,price,beta,R0,q_ad\nlow,surge,0.001,1250.5,\nhigh,vanishing,0.002,50,80\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
MEANT = {
    "name": ("low", "high"),
    "price": ("surge", "vanishing"),
    "beta": (0.001, 0.002),
    "R0": (1250.5, 50),
    "q_ad": (None, 80),
}
SAVED = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "code page": ("Übersicht für März\n" + CLEAN).encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "decimal commas": "sep=;\n" + GERMAN,
    "thousands points": GERMAN.replace("1250", "1.250"),
    "thousands spaces": GERMAN.replace("1250", "1\u00a0250"),
    "thousands commas": CLEAN.replace("1250.5", '"1,250.5"'),
    "quoted decimal commas": CLEAN.replace("1250.5", '"1250,5"'),
    "header as words": CLEAN.replace("name,price", " Case , PRICE ").replace("q_ad", "Q Ad"),
    "empty rows": CLEAN.replace("\n", "\n\n , ,,,\n"),
    "title": "Price study, 2024\nBeta,low\n\n" + CLEAN,
    "exponents and case": CLEAN.replace("0.001", "1e-3").replace("surge", " Surge"),
    "all quoted": '"' + CLEAN.strip().replace(",", '", "').replace("\n", '"\n"') + '"',
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "row numbers": "".join(f"{i or ''},{row}\n" for i, row in enumerate(CLEAN.split())),
    "two files joined": CLEAN.replace("high", CLEAN.split()[0] + "\nhigh"),
}


@pytest.fixture
def cases(write):
    return lambda content: (
        load({"model": published(), "sweep": {"cases": write("cases.csv", content)}}).sweep.cases
    )


@pytest.fixture
def times(write):
    def times(*cells, unit="minutes"):
        trace = write("trace.csv", "time;K_U\n" + "".join(f"{cell};1\n" for cell in cells))
        spec = load({"model": published(demand={"trace": trace, "time_unit": unit})})
        return spec.model.demand.trace["time"]

    return times


@pytest.mark.parametrize("name", SAVED)
def test_every_way_of_saving_gives_the_same_cases(cases, name):
    assert cases(SAVED[name]) == MEANT


@pytest.mark.parametrize(
    ("text", "R0"),
    [
        ("R0,K_U\n1.250,1", 1.25),
        ("R0;K_U\n1,250;1", 1.25),
        ("R0;K_U\n1.250;1,5", 1250),
        ("R0;K_U\n1.250;1.5", 1.25),
        ('R0,K_U\n"1,250",1.5', 1250),
        ("R0\n1,25", 1.25),
    ],
)
def test_the_file_settles_what_a_separator_means(cases, text, R0):
    assert cases(text)["R0"] == (R0,)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("R0;K_U\n1.250;1", "line 2: R0: 1.250 may mean 1.250 or 1250; write 1.2500"),
        ('R0,K_U\n"1,250",1', "line 2: R0: 1,250 may mean 1.250 or 1250"),
        ("R0\tK_U\tK_R\n1,250\t1,5\t1.5", "line 2: R0: 1,250 may mean"),
        ("R0,K_U\n1,5,2", "line 2: has 3 cells, but the header has 2; with decimal commas"),
        ("R0,q_ad\n1,80\n1,50,", "line 3: has 3 cells"),
        ("R0,q_ad\n1,80\n1", "line 3: has 1 cells"),
        ("R0,K_U\n\n1,nan", "line 3: K_U: expected a finite number"),
        ("R0,K_U\n1,", "line 2: K_U: expected a number, got nothing"),
        ("R0,q_n\n1,", "line 2: q_n: has no value, but the price needs one"),
        ("R0,r0\n1,2", "line 1: R0: duplicate column"),
        ("R0,betta\n1,2", "line 1: betta: unknown key; did you mean beta?"),
        ("R0,prices\n1,surge", "line 1: prices: unknown key; did you mean price?"),
        ("R0,,K_U\n1,2,3", "line 1: column 2: has values but no name"),
        ("1,2\n3,4", "line 1: expected a header of keys"),
        ("1,2\nR0,K_U\n3,4", "line 1: has numbers above the header"),
        ('R0,name\n1,"a\n2,b', "line 2: a quote is opened and never closed"),
        ("name,R0\na,1\na,2", "line 3: name: 'a' is repeated"),
        ("name,R0\na,1\nb,2\nTotal,3", "line 4: looks like a row of totals"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(cases, text, message):
    with pytest.raises(SpecError) as caught:
        cases(text)
    assert str(caught.value).startswith(f"cases.csv, {message}")


def test_a_data_frame_is_a_table_too():
    frame = pd.DataFrame({"time": pd.date_range("2024-03-01", periods=2), "K_U": [3, 0]})
    spec = load({"model": published(demand={"trace": frame, "time_unit": "hours"})})
    assert spec.model.demand.trace == {"time": (0, 24), "K_U": (3, 0)}


def test_a_workbook_is_recognised(cases):
    with pytest.raises(SpecError, match="is a workbook"):
        cases(b"PK\x03\x04\x14\x00")


def test_remarks_and_guessed_letters_get_a_warning(cases):
    with pytest.warns(SpecWarning, match="Notes: is no key and holds no number"):
        assert cases("R0,Notes\n1,ask Ana") == {"R0": (1,)}
    with pytest.warns(SpecWarning, match="name: was read as Windows-1252"):
        assert cases("R0,name\n1,Café".encode("cp1252"))["name"] == ("Café",)


@pytest.mark.parametrize(
    "cells",
    [
        ("2024-03-12 23:00:00", "2024-03-13", "2024-03-13T13:30"),
        ("2024-03-12T23:00Z", "2024-03-13T01:00+01:00", "2024-03-13T08:30-05:00"),
        ("12/03/2024 23:00", "13/03/2024 00:00", "13/03/2024 13:30"),
        ("3/12/24 11:00 PM", "3/13/24 12:00 AM", "3/13/24 1:30 PM"),
        ("01.03.2024 23:00", "02.03.2024", "02.03.2024 13:30"),
        ("2024/03/01 23:00", "2024/03/02 00:00", "2024/03/02 13:30"),
        ("1 Mar 2024 23:00", "2 Mar 2024 00:00", "2 Mar 2024 13:30"),
        ("1/2/2024 8:00", "1/2/2024 9:00", "1/2/2024 22:30"),  # one day, whichever it is
        ("8:00", "09:00:00", "22:30"),
    ],
    ids=lambda cells: cells[0],
)
def test_timestamps_count_from_the_first_row(times, cells):
    assert times(*cells) == (0, 60, 870)
    assert times(*cells, unit="Hour") == (0, 1, 14.5)


@pytest.mark.parametrize(
    ("cells", "unit", "message"),
    [
        (("01/02/2024", "02/02/2024"), "days", "line 2: time: .* the day or the month first"),
        (("13/02/2024", "02/14/2024"), "days", "line 3: time: .* fits no order"),
        (("2024-01-01T00:00Z", "2024-01-02"), "days", "line 3: time: give every timestamp a"),
        (("2024-01-01 10:00 CST", "2024-01-02"), "days", "line 2: time: cannot read"),
        (("2024-01-01", "2024-02-30"), "days", "line 3: time: cannot read"),
        (("2024-01-01", "15"), "days", "line 3: time: expected a timestamp"),
        (("2024-01-01", "2024-01-02"), None, "time_unit: missing; timestamps need"),
        (("0", "5", "5"), None, "line 4: time: 5 does not come after 5"),
        (("-1", "5"), None, "line 2: time: must not be negative"),
        (("1709280000", "1709280060"), None, "trace: begins at time 1709280000"),
    ],
)
def test_unusable_times_are_named(times, cells, unit, message):
    with pytest.raises(SpecError, match=message):
        times(*cells, unit=unit)
