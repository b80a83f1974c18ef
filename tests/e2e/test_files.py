"""Data files as people, programs and instruments save them."""

import csv
import datetime
import io
import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from harness import freeknot, read_rows, write_config

pytestmark = pytest.mark.sanitized

serial = itertools.count()
X = [0.5 * i for i in range(1, 12)]


def rows(form, xs=X):
    """Of y = 3 + 2 x, which every space holds."""
    return "".join(form.format(i=i, x=x, y=3 + 2 * x) + "\n" for i, x in enumerate(xs))


def attempt(text, status, **problem):
    Path("data.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    config = {
        "problem": {"data": "data.csv", **problem},
        "space": {"degree": 1, "cells": 1},
        "optimizer": {"method": "none"},
    }
    out = f"fit{next(serial)}"
    words = ("run", write_config(config), "--out", out, "--backend", "cpu")
    return out, freeknot(*words, status=status).stderr


def refusal(text, **problem):
    return attempt(text, 2, **problem)[1]


class Fit:
    """A line, or on a grid a product of lines."""

    def __init__(self, text, **problem):
        self.directory, self.told = attempt(text, 0, **problem)
        (self.row,) = read_rows(self.directory)
        self.solution = freeknot("export", self.directory).stdout
        self.domain = json.loads(self.solution)["domain"]

    def evaluate(self, points, status=0):
        Path("solution.json").write_text(self.solution)
        Path("points.csv").write_text(points)
        return freeknot("eval", "solution.json", "points.csv", status=status)

    def table(self, points):
        return list(csv.DictReader(io.StringIO(self.evaluate(points).stdout)))

    def __call__(self, *point):
        (row,) = self.table(",".join(map(str, point)) + "\n")
        return float(row["u"])


def assert_is_the_line(fit):
    assert "data.csv: 11 samples from lines" in fit.told
    assert fit.domain == [[0.5, 5.5]]
    assert fit.row["error"] < 1e-6
    assert fit(2.25) == approx(7.5)


@pytest.mark.parametrize("mark", "#%")
def test_an_indented_comment_may_name_the_weight(mark):
    fit = Fit(f"  {mark}t u w\n" + rows("  {x} {y} 2"))
    assert_is_the_line(fit)
    assert "weight is column 3" in fit.told


def test_it_tells_what_it_read():
    text = "Tank 7\ntime,level,remark\ns,m,\n" + rows("{x},{y},ok") + "End of record\n"
    assert Fit(text).told.splitlines()[:4] == [
        "data.csv: 11 samples from lines 4 to 14; the domain is x in [0.5, 5.5]",
        "data.csv: x is column 1 'time', value is column 2 'level'; not used: column 3 'remark'",
        "data.csv: passed over lines 1 to 3 above the data; line 2 is the header, and line 3 has "
        "units",
        "data.csv: passed over line 15 below the data; the footer starts with line 15, "
        "'End of record'",
    ]


CERTIFIED = """Reference data for regression
Dataset Name:  Ramp   (Ramp.dat)

File Format:   ASCII
               Starting Values   (lines 11 to 12)
               Data              (lines 19 to 29)
Data:          1 Response  (y = height)
               11 Observations
Model:         y = b1 + b2*x  +  e
        Start 1     Start 2           Parameter     Standard Deviation
  b1 =   1           2.5           3.0000000000E+00  1.0000000000E-02
  b2 =   0.1         1.5           2.0000000000E+00  2.0000000000E-03

Residual Sum of Squares:                    0.0000000000E+00
Degrees of Freedom:                                9
Number of Observations:                           11

Data:   y          x
"""
SETTINGS = ["Record Length,11,", "Sample Interval,0.5,", "Source,CH1,", "Vertical Units,V,"]

FILES = {
    "title with a number": "PROFILE 0415\n" + rows("{x} {y}"),
    "count of rows": "Profile\n11\n" + rows("{x} {y}"),
    "certified data": CERTIFIED + rows("   {y:.3f}E0    {x:.3f}E0"),
    "keys and values": "Model,DS100\nPoints,11\nInterval,0.5\nOffset,0\n\nTIME,CH1\n"
    + rows("{x:e},{y:e}"),
    "settings in the margin": "".join(
        f"{left},{right}\n"
        for left, right in itertools.zip_longest(SETTINGS, rows("{x},{y},").split(), fillvalue=",,")
    ),
    "spectrometer": "Date: Mon Mar 04 10:00:00 2024\nIntegration Time (sec): 1.0E-1\n"
    + "Number of Pixels: 11\n>>>>>Begin Spectral Data<<<<<\n"
    + rows("{x}\t{y}")
    + ">>>>>End Spectral Data<<<<<\n",
    "labelled records": "##TITLE=ramp\n##NPOINTS=11\n##XYPOINTS=(XY..XY)\n"
    + rows("{x}, {y}")
    + "##END=\n",
    "settings on both sides": "NPOINTS,11\nFIRSTX,0.5\nXYDATA\n"
    + rows("{x},{y}")
    + "\n[Comments]\nOperator,A\nScans,4\n",
    "sections": "[Header]\nGain=2\nRange=0 10\n[Data]\nt;u\n" + rows("{x};{y}").replace(".", ","),
    "units": "t,u\nms,mV\n" + rows("{x},{y}"),
    "no units": "t,u\n-,-\n" + rows("{x},{y}"),
    "dateline": "2024-03-09,\n" + rows("{x},{y},"),
    "cells of two lines": '"t\n(s)",note,u\n' + rows('{x},"a ""b"",\n1,2",{y}'),
    "ditto marks": "t,u,note\n" + rows('{x},{y},"'),
    "inch marks": "t,u,note\n" + rows('{x},{y},pipe 5"'),
    "indented comment": "  # x y\n" + rows("  {x} {y}"),
    "units in brackets": "t u\n[s] [m/s]\n" + rows("{x} {y}"),
    "rules": "t    u\n---- ----\n" + rows("{x}  {y}") + "---- ----\n(11 rows)\n",
    "total": "t,u\n" + rows("{x},{y}") + "Total,99\n",
    "source": "t,u\n" + rows("{x},{y}") + "\nSource: survey of 2019, table 4\n",
    "series of pandas": ",level\n" + rows("{x},{y}"),
    "frame of pandas": ",t,u\n" + rows("{i},{x},{y}"),
    "names of samples": "id,t,u\n" + rows("S{i},{x},{y}"),
    "utf-16": ("Messung 3\r\nt\tu\r\n" + rows("{x}\t{y}")).encode("utf-16"),
}


@pytest.mark.parametrize("kind", FILES)
def test_the_data_is_found(kind):
    assert_is_the_line(Fit(FILES[kind]))


def test_a_preamble_may_be_longer_than_the_data():
    preamble = "".join(f"Setting {i},{i}\n" for i in range(200))
    assert_is_the_line(Fit(preamble + "t,u\n" + rows("{x},{y}")))


# ---- Columns ----

WIDE = "station,Mean (ppm),count,year,error\n" + rows("A{i},{y},7,{x},0.1")


@pytest.mark.parametrize(
    "columns",
    [
        {"x": "year", "value": "Mean (ppm)"},
        {"x": "YEAR", "value": "mean"},
        {"x": 4, "value": 2},
        {"x": "year", "value": 2, "sigma": "error"},
    ],
)
def test_columns_go_by_name_or_number(columns):
    fit = Fit(WIDE, columns=columns)
    assert_is_the_line(fit)
    assert "x is column 4 'year', value is column 2 'Mean (ppm)'" in fit.told


def test_columns_that_are_not_used_may_hold_anything():
    text = "t,junk,u\n" + rows("{x},,{y}", X[:5]) + rows("{x},3 kg,{y}", X[5:])
    assert_is_the_line(Fit(text, columns={"x": "t", "value": "u"}))


def test_sigma_weighs_by_its_inverse_square():
    random = np.random.default_rng(1)
    x, y, sigma = np.arange(20.0), random.standard_normal(20), random.uniform(0.1, 3, 20)
    text = "t,u,s,w\n" + "".join(f"{a},{b},{s},{1 / s**2}\n" for a, b, s in zip(x, y, sigma))
    line = np.polyfit(x, y, 1, w=1 / sigma)
    for columns in ({"sigma": "s"}, {"weight": "w"}):
        fit = Fit(text, columns={"x": 1, "value": 2, **columns})
        assert fit(3) == approx(np.polyval(line, 3))
        assert fit.row["error"] == approx(np.linalg.norm((np.polyval(line, x) - y) / sigma))


def test_the_columns_of_a_grid_are_chosen():
    points = itertools.product(range(4), range(5))
    text = "T,run,b,a\n" + "".join(f"{a + 10 * b},1,{b},{a}\n" for a, b in points)
    fit = Fit(text, columns={"x": "a", "y": "b", "value": "T"})
    assert fit.domain == [[0, 3], [0, 4]]
    assert fit(1.5, 2) == approx(21.5)


def test_the_id_follows_the_samples_and_not_the_way_to_them():
    plain = Fit(rows("{x},{y}"))
    assert Fit(WIDE, columns={"x": 4, "value": 2}, missing="drop").row["id"] == plain.row["id"]
    assert Fit(WIDE, columns={"x": 2, "value": 4}).row["id"] != plain.row["id"]


def test_a_sweep_over_columns_fits_each():
    Path("data.csv").write_text("t,a,b\n" + rows("{x},{y},{x}"))
    config = {
        "problem": {"data": "data.csv", "columns": {"x": "t"}},
        "space": {"degree": 1, "cells": 1},
        "sweep": {"problem.columns.value": ["a", "b"]},
    }
    freeknot("run", write_config(config), "--out", "out", "--backend", "cpu")
    assert len({row["problem"] for row in read_rows("out")}) == 2


def test_a_second_column_called_x_is_announced_as_the_axis():
    text = "time,x\n" + rows("{x},{y}")
    assert "column 2 is the axis because it is called x" in Fit(text).told
    assert_is_the_line(Fit(text, columns={"x": "time"}))


def test_the_default_header_of_pandas_is_doubted():
    assert "line 1, '0,1', was read as a sample, but may be" in Fit("0,1\n" + rows("{x},{y}")).told


@pytest.mark.parametrize(
    ("text", "columns", "words"),
    [
        (WIDE, {"x": "date", "value": 2}, "no column 'date'"),
        (WIDE, {"x": 9, "value": 2}, "a number from 1 to 5"),
        (WIDE, {"x": 0, "value": 2}, "a number from 1 to 5"),
        (WIDE, {"x": 2, "value": "mean"}, "column 2 is chosen twice"),
        (WIDE, {"x": "year"}, "needs 'value'"),
        (WIDE, {"x": 1, "value": 2}, "data.csv:2: 'A0' in column 1"),
        (WIDE, {"x": 4, "value": 2, "weight": 3, "sigma": 5}, "weight or sigma, not both"),
        (WIDE, {"x": 4, "y": 3, "value": 2, "sigma": 5}, "weights only in 1D"),
        ("t,u,u\n0,1,2\n1,2,3\n", {"x": "t", "value": "u"}, "2 and 3 are both called 'u'"),
        ("t,u,s\n0,1,2\n1,2,0\n", {"sigma": "s"}, "data.csv:3: sigma, in column 3, is 0"),
        ("year,mean,spread\n" + rows("{x},{y},0.1"), {}, "problem.columns"),
    ],
)
def test_doubtful_columns_are_refused(text, columns, words):
    assert words in refusal(text, **({"columns": columns} if columns else {}))


def test_the_keys_of_a_file_need_one():
    config = {"problem": {"domain": [[0, 1]], "target": "x", "missing": "drop"}}
    assert "applies only to the file" in freeknot("run", write_config(config), status=2).stderr


# ---- Matrices ----


def matrix(corner, separator=","):
    lines = [[*corner, 10, 20, 40, 50]]
    lines += [[row, *(100 * row + column for column in (10, 20, 40, 50))] for row in range(5)]
    return "".join(separator.join(map(str, line)) + "\n" for line in lines)


@pytest.mark.parametrize(
    "text",
    [
        matrix([""]),
        matrix(["x\\y"], ";"),
        matrix(["load"], "\t"),
        matrix([], " "),
        "Map 2\n\n" + matrix([""]) + "\nin percent\n",
    ],
)
def test_a_matrix_is_a_grid(text):
    fit = Fit(text)
    assert "a 5 x 4 grid saved as a matrix" in fit.told
    assert fit.domain == [[0, 4], [10, 50]]
    assert fit(1.5, 25) == approx(175)


def test_the_corner_swaps_the_axes():
    assert Fit(matrix(["y\\x"]))(25, 1.5) == approx(175)


def test_a_gap_in_a_matrix_is_refused_at_its_place():
    assert "data.csv:4: column 3 is empty" in refusal(matrix([""]).replace("220", ""))


def test_a_broken_label_is_refused_at_its_line():
    assert "data.csv:1: " in refusal(matrix(["x\\y"]).replace(",20,", ",NaN,", 1))


# ---- Dates ----


def days(text):
    instant = datetime.datetime.fromisoformat(text)
    return instant.replace(tzinfo=instant.tzinfo or datetime.timezone.utc).timestamp() / 86400


@pytest.mark.parametrize("separator", [",", ";", " "])
@pytest.mark.parametrize(
    "dates",
    [
        ["2024-02-27", "2024-02-29", "2024-03-02"],
        ["1899-12-31", "1900-03-01", "1969-12-31"],
        ["2024-03-09 14:30", "2024-03-09 14:31", "2024-03-09 23:59"],
        ["2024-03-31T01:30:00+01:00", "2024-03-31T03:30:00+02:00", "2024-03-31T09:00:00.250-05:30"],
    ],
)
def test_dates_are_days_since_1970(dates, separator):
    start = days(dates[0])
    fit = Fit("when u\n".replace(" ", separator) + "".join(
        f"{date}{separator}{2 * (days(date) - start)}\n" for date in dates
    ))  # fmt: skip
    assert "days since 1970-01-01 UTC" in fit.told
    assert fit.domain[0] == approx([start, days(dates[-1])], abs=1e-10, rel=0)

    (row,) = fit.table(f"when\n{dates[1]}\n")
    assert days(row["x"].replace("Z", "+00:00")) == approx(days(dates[1]), abs=1e-10, rel=0)
    assert float(row["u"]) == approx(2 * (days(dates[1]) - start))
    assert float(row["du_dx"]) == approx(2)
    assert fit(days(dates[1])) == approx(float(row["u"]))


DAILY = "date,level\n" + "".join(f"2024-01-{day:02},{day}\n" for day in range(1, 12))


def test_a_domain_may_be_dates():
    fit = Fit(DAILY, domain=[["2023-12-31", "2024-01-12T12:00"]])
    assert fit.domain == [[days("2023-12-31"), days("2024-01-12T12:00")]]


def test_a_date_outside_the_domain_is_answered_in_dates():
    assert "from 2024-01-01 to 2024-01-11" in Fit(DAILY).evaluate("2024-02-01\n", status=2).stderr


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("date,u\n01/02/2024,1\n02/02/2024,2\n03/02/2024,4\n", "day and month are ambiguous"),
        (DAILY.replace("01-05", "02-30"), "data.csv:6: '2024-02-30'"),
        (DAILY.replace("2024-01-05", "19727"), "data.csv:6: '19727' in column 1 is not a date"),
    ],
)
def test_doubtful_dates_are_refused(text, words):
    assert words in refusal(text)


# ---- Missing values and broken rows ----


def with_row(row, place, header="t,u\n"):
    lines = rows("{x},{y}").splitlines(keepends=True)
    return header + "".join([*lines[:place], row + "\n", *lines[place:]])


@pytest.mark.parametrize("place", [0, 5, 11])
@pytest.mark.parametrize(
    ("row", "column"), [("9,", 2), ("9,NaN", 2), ("9,#N/A", 2), (",9", 1), ("NA,9", 1), ("9", 2)]
)
def test_a_missing_value_is_refused_at_its_place_or_dropped(row, column, place):
    message = refusal(with_row(row, place))
    assert f"data.csv:{place + 2}: " in message
    assert f"column {column} " in message
    assert "problem.missing: drop" in message

    fit = Fit(with_row(row, place), missing="drop")
    assert_is_the_line(fit)
    assert f"dropped 1 row with a missing value, on line {place + 2}" in fit.told


@pytest.mark.parametrize("header", ["", "t,u\n"])
@pytest.mark.parametrize("place", [0, 5, 11])
@pytest.mark.parametrize("row", ["9,1.2.3", "9,oops", "9x,1", "l0,1", "9,inf", "9,1,1", "9,1e999"])
def test_a_broken_row_is_refused_even_where_gaps_are_dropped(row, place, header):
    line = place + 1 + header.count("\n")
    assert f"data.csv:{line}: " in refusal(with_row(row, place, header), missing="drop")


@pytest.mark.parametrize(("place", "line"), [(0, 1), (11, 12)])
def test_a_line_of_text_next_to_the_data_is_quoted(place, line):
    assert f"line {line}, 'oops,1'" in Fit(with_row("oops,1", place, "")).told


@pytest.mark.parametrize("place", [0, 5, 11])
def test_an_open_quote_is_no_missing_value(place):
    text = "t,note,u\n" + rows("{x},a,{y}", X[:place]) + '9,"a,1\n' + rows("{x},a,{y}", X[place:])
    assert f"data.csv:{place + 2}: a quote is not closed" in refusal(text, missing="drop")


def test_cells_of_two_lines_leave_the_lines_their_numbers():
    assert "data.csv:4: 'oops'" in refusal('t,note,u\n0,"a\nb",1\n1,c,oops\n2,d,3\n3,e,4\n')


def test_a_second_table_is_refused():
    assert "data.csv:14: " in refusal("t,u\n" + rows("{x},{y}") + "\nt,u\n" + rows("{x},{y}"))


@pytest.mark.parametrize("points", ["x\n(1)\n2\n", "1\n2\nthree\n", "x\n1\nNaN\n2\n"])
def test_eval_passes_over_no_point(points):
    assert "points.csv:" in Fit(rows("{x},{y}")).evaluate(points, status=2).stderr


# ---- The command ----


def test_fit_takes_any_name_and_the_options_of_run():
    name = "a: [b], #1.csv"
    Path(name).write_text(WIDE)
    sets = ("--set", "problem.columns={x: year, value: mean}", "--set", "space.cells=2")
    assert f"{name}: 11 samples" in freeknot("fit", name, *sets, "--backend", "cpu").stderr
    (row,) = read_rows("results/a: [b], #1")
    assert row["dofs"] == 5
    assert row["error"] < 1e-6


def test_fit_names_a_file_that_is_not_there():
    assert "absent.csv" in freeknot("fit", "absent.csv", "--set", "space.cells=2", status=2).stderr
