"""Values, ranges, config files and point lists, as people write them."""

import contextlib

import numpy as np
import pytest
from brian2 import Hz, Mohm, ms, mV, second
from hypothesis import example, given
from hypothesis import strategies as st
from toy_model import ToyParameters

from rewardspikes.definition.parameters import Spec
from rewardspikes.definition.values import format_value
from rewardspikes.inputs.config import read_config
from rewardspikes.inputs.points import read_point_list
from rewardspikes.inputs.ranges import parse_values
from rewardspikes.simulation import UserError

SPECS = ToyParameters.specs()
numbers = st.floats(1e-9, 1e9)
encodings = st.sampled_from(
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "mac-roman"]
)
line_ends = st.sampled_from(["\n", "\r\n", "\r"])
junk = st.text("0123456789.,;:*/eE+- \nmsulogtaév\"'()[]{}=#\0", max_size=30)


def read_points(path, parameters):
    return read_point_list(path, parameters).points


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")

    def write(name, text, encoding="utf-8", line_end="\n"):
        (folder / name).write_bytes(text.replace("\n", line_end).encode(encoding))
        return folder / name

    return write


@given(numbers, st.sampled_from(["{}ms", "{} ms", " {}*ms ", "{} * msecond"]))
def test_a_unit_may_be_joined_in_any_way(number, form):
    value = SPECS["tau"].accept("tau", form.format(number))
    assert float(value) == pytest.approx(number / 1000, rel=1e-14)
    assert float(SPECS["tau"].accept("tau", format_value(value))) == pytest.approx(
        float(value), rel=1e-11
    )


@pytest.mark.parametrize(
    ("expected", "spellings"),
    [
        (2 * ms, "2 msec|2 Milliseconds|2 MSEC|2msecs|2000 μs|2e3 usec|2 ms.|0.002 sec|2 millisec"),
        (120 * second, "2 min|2 minutes|120 Seconds|0.12 ks|120 secs"),
        (2e6 * second, "2 megaseconds|2*Msecond"),
        (2 * Hz, "2 1/s|2/s|2 s^-1|2 s**-1|2 s-1|2 s⁻¹|2 per second|2 HZ|2 hertz|120/min|2000 mHz"),
        (2 * mV / ms, "2 mV/ms|2 V s^-1|2 volts per second|2 mV·ms⁻¹"),
        (2 * Mohm, "2 Mohm|2 MΩ"),
        (0.07, "7%|7 percent|+7E-2"),
    ],
)
def test_usual_spellings_of_units(expected, spellings):
    spec = Spec(expected, "", "ours")
    for text in [*spellings.split("|"), format_value(expected)]:
        assert float(spec.accept("x", text)) == float(spec.accept("x", expected)), text


@pytest.mark.parametrize(
    ("default", "text", "meant"),
    [(ms, "10 Ms", "ms"), (ms, "10 MS", "ms"), (ms, "10 mS", "ms"), (Hz, "7 MHz", "mHz")],
)
def test_a_slip_in_a_units_letter_case_is_named(default, text, meant):
    with pytest.raises(UserError, match=f"[Ll]etter case.*'{meant}'"):
        Spec(1 * default, "", "ours").accept("x", text)


def test_lists_are_read_in_their_usual_forms():
    spec = Spec((), "", "ours")
    for given_as in ("-1,0.5", "[-1, 0.5]", "(−1; 0.5)", ["-1", 0.5], np.array([[-1, 0.5]])):
        assert spec.accept("x", given_as) == (-1, 0.5)
    for given_as in ("64,1,024", [1 * ms, 2 * ms], [True, 2]):
        with pytest.raises(UserError):
            spec.accept("x", given_as)


def test_a_parameter_given_in_two_letter_cases_is_refused():
    with pytest.raises(UserError, match="level is given twice"):
        ToyParameters.from_layers({"level": 1, "Level": 2})


def test_equal_values_in_other_units_are_one_parameter_set():
    assert len({ToyParameters(tau=tau) for tau in ("9 ms", "0.009s", "9000 µs", 9 * ms)}) == 1


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("level", "__import__('os').getpid()"),
        ("level", "1+1"),
        ("level", "nan"),
        ("level", "1e999"),
        ("level", "1,5"),
        ("level", "3 ms"),
        ("size", "2.5"),
        ("size", "9" * 400),
        ("quiet", "maybe"),
        ("tau", "3 parsec"),
        ("tau", "-1 ms"),
        ("level", True),
        ("level", [1, 2]),
        ("level", None),
        ("level", "10²"),
        ("level", "1 000"),
        ("level", "1/2"),
        ("size", "1.000"),
        ("tau", "1 min 30 s"),
        ("tau", "1h30"),
    ],
)
def test_bad_values_name_their_parameter(name, text):
    with pytest.raises(UserError, match=name):
        ToyParameters(**{name: text})


@given(junk, st.sampled_from(list(SPECS)))
@example("0:1e299:3", "level")
@example("1e-320:0:3", "level")
def test_any_text_is_a_value_or_a_clear_error(text, name):
    with contextlib.suppress(UserError):
        for value in np.ravel([parse_values(name, SPECS[name], text)]):
            assert value is not None


@given(numbers, numbers, st.integers(2, 20), st.booleans())
def test_ranges_are_numpys(low, width, count, logarithmic):
    high = low * 1.01 + width
    values = parse_values("level", SPECS["level"], f"{low}:{high}:{count}" + ":log" * logarithmic)
    expected = (np.geomspace if logarithmic else np.linspace)(low, high, count)
    np.testing.assert_allclose(values, expected, 1e-11, 1e-12 * high * (not logarithmic))


@given(st.integers(-30, 30), st.integers(1, 12), st.integers(1, 12))
def test_a_widened_range_keeps_its_points(start, count, more):
    narrow, wide = (
        parse_values("level", SPECS["level"], f"{start / 10}:{(start + n) / 10}:{n + 1}")
        for n in (count, count + more)
    )
    assert wide[: len(narrow)] == narrow


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("size", "1:8:6:log", [1, 2, 3, 5, 8]),
        ("level", "0,5; 1,5", [0.5, 1.5]),
        ("quiet", "no,YES", [False, True]),
    ],
)
def test_lists_and_ranges_keep_the_parameters_type(name, text, expected):
    assert repr(parse_values(name, SPECS[name], text)) == repr(expected)


@pytest.mark.parametrize(
    ("text", "decimal", "expected"),
    [
        ("1,10,100", None, [1, 10, 100]),
        ("[0, 5]", None, [0, 5]),
        ("1,125; 2,5", None, [1.125, 2.5]),
        ("100; 1,000", "point", [100, 1000]),
        ("1.000; 1,125", "comma", [1000, 1.125]),
        ("0,5", "comma", [0.5]),
        ("0,5:1,5:3", ",", [0.5, 1, 1.5]),
    ],
)
def test_commas_in_a_varied_list(text, decimal, expected):
    assert parse_values("level", SPECS["level"], text, decimal) == expected


@pytest.mark.parametrize(
    "text",
    ["100,1,000", "0,05", "0,1,0,2", "1,500,2,500", "0,5, 1,5", "100; 1,000", "1.000; 0,5"],
)
def test_a_varied_list_whose_commas_are_in_doubt_is_refused(text):
    with pytest.raises(UserError, match=r"level.*thousands separator"):
        parse_values("level", SPECS["level"], text)


@pytest.mark.parametrize(
    ("text", "warns"),
    [("1,500", True), ("1,10,100", False)],
)
def test_a_list_that_may_hold_a_thousands_separator_is_repeated_to_the_user(caplog, text, warns):
    assert parse_values("level", SPECS["level"], text) == list(map(float, text.split(",")))
    assert (f"values {text.replace(',', ' and ')}" in caplog.text) == warns


CONFIGS = {
    "c.toml": '# Größe\n\n TAU = "250 µs"\nlevel = 1e-3\nquiet = true\nsize = 10\n',
    "c.json": '{"Tau": "250 µs",\n "level": 1e-3, "quiet": true, "size": 10}\n',
    "c.YML": "---\ntau:  250 µs \n\nlevel: 1e-3\nQuiet: yes\nsize: 010\n",
}


@given(st.sampled_from(list(CONFIGS)), encodings, line_ends)
def test_config_files_read_alike(write, name, encoding, line_end):
    table = read_config(write(name, CONFIGS[name], encoding, line_end), ToyParameters)
    assert ToyParameters(**table) == ToyParameters(tau=0.25 * ms, level=0.001, quiet=True, size=10)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("c.toml", "tau = 20 ms", "line 1.*quote units"),
        ("c.toml", "[model]\nlevel = 1", "flat table"),
        ("c.yaml", "level: 1\nLevel: 2", "twice"),
        ("c.json", '{"level": 1, "level": 2}', "twice"),
        ("c.yaml", "level: !!python/name:os.getpid x", "not a number"),
        ("c.yaml", "levle: 1", r"c\.yaml.*Did you mean 'level'"),
        ("c.yaml", "level: [1,000]", "thousands separator"),
        ("c.yaml", "", "sets no parameter"),
        ("c.ini", "level = 1", r"\.toml, \.json"),
        ("c.toml", "#" * 100_001, "over 0.1 MB"),
        ("c.yaml", "level: &a [1]\nsize: [*a, *a]", "flat table"),
    ],
    ids=range(11),
)
def test_bad_config_files_are_explained(write, name, text, message):
    with pytest.raises(UserError, match=message):
        read_config(write(name, text), ToyParameters)


@given(
    st.lists(st.tuples(st.integers(1, 99), st.integers(-99, 99)), min_size=1, max_size=4),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), (" , ", ".")]),
    st.sampled_from(["", "Größen, Mai 2026\n\n", "sep=;\n"]),
    st.sampled_from([("tau", " µs"), ("TAU (µs)", ""), (" Tau [us]", "")]),
    encodings,
    line_ends,
)
def test_point_lists_read_alike(write, rows, marks, title, heading, encoding, line_end):
    (delimiter, decimal), (name, unit) = marks, heading
    cells = [
        (f"{a / 4}{unit}".replace(".", decimal), str(b / 4).replace(".", decimal)) for a, b in rows
    ]
    lines = [delimiter.join(row) for row in [(name, "Level"), ("", ""), *cells]]
    points = read_points(
        write("p.csv", title + "\n".join(lines) + "\n\n", encoding, line_end), ToyParameters
    )
    np.testing.assert_allclose([[float(p["tau"]) * 4e6, p["level"] * 4] for p in points], rows)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("level;noise\n1.234;0,5", "line 2: level: '1.234' could be"),
        ('level,noise\n0.5,1\n"1,234",2', "line 3: level: '1,234' could be"),
        ("level,noise\n1,5,2", "line 2: '2' is under no heading"),
        ("level,noise\n1,", "line 2: noise has no value"),
        ("title\nlevel,nosie\n1,2", "line 2: .*Did you mean 'noise'"),
        ("level,Level\n1,2", "two columns"),
        ("level,tau\n1,2ms\n1,2", "line 3: tau: 2 needs a unit"),
        ("level,noise\n#N/A,1\n2,1", "line 2: level: '#N/A' is not a number"),
        ("level\n", "no points"),
        ("\n", "empty"),
    ],
)
def test_ambiguous_point_lists_name_the_line_and_the_cause(write, text, message):
    with pytest.raises(UserError, match=message):
        read_points(write("p.csv", text), ToyParameters)


def test_one_column_with_decimal_commas(write):
    assert read_points(write("p.csv", "level\n0,5\n2"), ToyParameters) == [
        {"level": 0.5},
        {"level": 2},
    ]


@given(junk, st.sampled_from(["p.csv", *CONFIGS]), st.sampled_from(["", "tau,level\n", "level"]))
def test_any_file_gives_allowed_values_or_a_clear_error(write, text, name, start):
    with contextlib.suppress(UserError):
        path = write(name, start + text)
        points = (
            read_points(path, ToyParameters)
            if name == "p.csv"
            else [read_config(path, ToyParameters)]
        )
        assert all(point.keys() <= SPECS.keys() for point in points)
