"""Point lists with remarks, lists, several tables and doubtful numbers, as CSV and as .xlsx."""

import datetime
import zipfile
from dataclasses import dataclass

import openpyxl
import pytest
from brian2 import Hz, Quantity
from toy_model import ToyParameters

from rewardspikes.definition.parameters import parameter
from rewardspikes.definition.values import hashable
from rewardspikes.inputs.points import read_point_list
from rewardspikes.simulation import UserError


@dataclass(frozen=True, eq=False)
class Wider(ToyParameters):
    rate: Quantity = parameter(1 * Hz, "A rate", "ours")
    edges: tuple[float, ...] = parameter((), "A list", "ours")


def values(path, **options):
    points = read_point_list(path, Wider, **options).points
    return [[hashable(value) for value in point.values()] for point in points]


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "p.csv").write_text(text, encoding="utf-8")
        return values(tmp_path / "p.csv", **options)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "tau (msec),rate (1/s)\n20,0.5",
        "Tau / ms;Rate [per second]\n20;0,5",
        "tau_ms,rate in Hz\n20,0.5",
        "```csv\ntau,rate\n20ms,0.5Hz\n```\n",
        "tau (ms),rate (s^-1)\n20 ms,0.5",
        "tau,rate\n[ms],Hz\n20,0.5",
        ",tau,rate\n0,20 milliseconds,0.5/s",
        "#,tau,rate,Remarks\n1,20ms,0.5Hz,12",
        'Run,tau,rate,# what I expect,# cost\nA,20ms,0.5Hz,"slow,\nbut safe",3\n,,,done here,',
        "Tau, and others\n# a comment\ntau,rate\n20ms,0.5Hz\n# 30ms,1Hz",
    ],
)
def test_headings_units_and_remarks(read, text):
    assert read(text) == [[0.02, 0.5]]


@pytest.mark.parametrize(
    ("text", "decimal", "expected"),
    [
        ("level\n1.125\n2.375", "point", [[1.125], [2.375]]),
        ("level\n1.125\n2.375", "comma", [[1125], [2375]]),
        ("level\n1,125", "comma", [[1.125]]),
        ('level,size\n"1,234.5","1,000"', "point", [[1234.5, 1000]]),
        ("level;size\n1.234,5;1 000", None, [[1234.5, 1000]]),
        ("level,size\n1.125,2.000", None, [[1.125, 2]]),
        ("level (%),noise\n7,5%", None, [[0.07, 0.05]]),
        ("level,noise\n1,2\n\nlevel,noise\n3,4", None, [[1, 2], [3, 4]]),
        (
            'edges,label\n"-1,0",a\n[],b\n1 2.5,c',
            None,
            [[(-1, 0), "a"], [(), "b"], [(1, 2.5), "c"]],
        ),
        ("edges\n[6,6]", None, [[(6, 6)]]),
        ("edges;level\n-1,5, 2;0,5", None, [[(-1.5, 2), 0.5]]),
        ("edges;level\n-1,5;0,5", "comma", [[(-1.5,), 0.5]]),
        ("edges;level\n-1,5;0.5", None, [[(-1, 5), 0.5]]),
    ],
)
def test_numbers_and_lists(read, text, decimal, expected):
    assert read(text, decimal=decimal) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("level\n1.125\n2.375", "line 2: .*--decimal"),
        ("TAU_MS,level\n10,1", "letter case"),
        ("Tau (Ms),level\n10,1", "letter case"),
        ("level,noise\n1,2\n\nlevel,noise,size\n1,2,3", "line 4: a second table"),
        ("level,noise,size\n1,2,3\n\nnoise,level\n1,2", "line 4: a second table"),
        ("levle,nosie\n1,2\n\nlevel,noise\n1,2", "line 4: a second table"),
        ("tau = 20 ms\nlevel,noise\n1,2", "line 1: tau is given above the header"),
        ("No,level,nosie,note\n1,1,2,a", "Did you mean 'noise'"),
        ("level,lable\n1,two words", "Did you mean 'label'"),
        ("level,cells\n1,1\n2,2", "Unknown parameter 'cells'.*with #"),
        ("level,tau_s\n1,2", "Unknown parameter 'tau_s'"),
        ("tau (ms)\n2 s", "not in its heading's unit"),
        ("level (x1000)\n2", "not a known unit"),
        ("id,level\n1,1\n2,2\nTotal,3", "line 4: .*no point"),
        ('level,note\n1,"open\n2,b\n3,c', "line 2: a quote is not closed"),
        ("level,note\n0,5,", "'5' is under no heading"),
        ("edges;level\n-1,5;0,5", "one number or a list of two"),
        ("tau,seed,status,x,failure\n0.005,0,ok,1,", r"tau: 0.005 needs a unit.*'tau \(s\)'"),
        ("level,seed,status,noise,failure\n1,0,ok,1,", "noise stands among a sweep's results"),
        ("edges\n6,6", "one number or a list of two"),
        ("level\n1\n\nlevel,noise\n1,2", "line 4: a second table"),
        ("level,seed\n1,-1", "seed '-1'"),
        ("level,reading\n1,working\n2,printed", "line 3: one sweep has one reading"),
    ],
)
def test_what_could_be_misread_is_refused(read, text, message):
    with pytest.raises(UserError, match=message):
        read(text)


@pytest.fixture
def workbook(tmp_path):
    def workbook(edit=lambda sheet: None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        edit(sheet)
        book.save(tmp_path / "p.xlsx")
        return tmp_path / "p.xlsx"

    return workbook


def test_a_workbooks_numbers_text_and_formats(workbook):
    def edit(sheet):
        sheet["B3"].number_format = '0.0 "ms"'
        sheet["D3"].number_format = "0%"
        sheet.merge_cells("E3:E4")

    rows = [
        ["A title"],
        ["Date", "tau", "level", "noise (%)", "quiet", "size"],
        [datetime.date(2026, 1, 5), 1.125, 1.125, 0.07, True, 1000],
        [None, "2,5 msec", 0.1 + 0.2, 5, None, 2.0],
    ]
    assert values(workbook(edit, About=[["Only words"]], Points=rows)) == [
        [0.001125, 1.125, 0.07, True, 1000],
        [0.0025, 0.3, 0.05, True, 2],
    ]


def test_a_formula_gives_the_value_that_the_spreadsheet_calculated(workbook, tmp_path):
    path = workbook(Points=[["level"], ["=1+2"]])
    with pytest.raises(UserError, match=r"sheet 'Points', row 2: .*A2 .*never calculated"):
        values(path)
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as new:
        for name in old.namelist():
            content = old.read(name).replace(b"<v />", b"<v/>").replace(b"<v></v>", b"<v/>")
            new.writestr(name, content.replace(b"<v/>", b"<v>3</v>"))
    assert values(tmp_path / "saved.xlsx") == [[3]]


@pytest.mark.parametrize(
    ("cell", "message"),
    [(datetime.date(2026, 5, 1), "a date"), (datetime.time(0, 1), "time"), ("#DIV/0!", "error")],
)
def test_a_cell_that_holds_no_number_is_named(workbook, cell, message):
    with pytest.raises(UserError, match=f"level: cell A2 holds .*{message}"):
        values(workbook(Points=[["level"], [cell]]))


def test_one_of_several_sheets_must_be_chosen(workbook):
    path = workbook(Coarse=[["level"], [1]], Fine=[["level"], [2]])
    with pytest.raises(UserError, match=r"'Coarse', 'Fine'.*--sheet"):
        values(path)
    assert values(path, sheet="fine") == [[2]]
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(UserError, match="cut off"):
        values(path)
