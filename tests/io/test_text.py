import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mea_lab as ml
from mea_lab.io.tables import text as text_table
from tests.io.writers import voltages

pytestmark = pytest.mark.filterwarnings("error::mea_lab.DataWarning")

SAMPLES = voltages(60, 2) / 8
ROWS = [f"{index * 0.04:.2f},{a:.3f},{b:.3f}\n" for index, (a, b) in enumerate(SAMPLES)]
BODY = "".join(ROWS)
CLEAN = "time (ms),left (µV),right (µV)\n" + BODY


@pytest.fixture
def read(tmp_path):
    def read(text, saved_as="utf-8", **options):
        (tmp_path / "a.csv").write_bytes(text.encode(saved_as))
        return ml.read(tmp_path / "a.csv", **options)

    return read


def assert_is_clean(recording):
    assert_array_equal(recording.traces(), SAMPLES)
    assert recording.channel_names == ("left", "right")
    assert (recording.sampling_rate, recording.voltage_unit) == (25_000, "µV")


def _quoted(text):
    return "".join('"' + line.replace(",", '","') + '"\n' for line in text.splitlines())


FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "blanks": CLEAN.replace(",", " "),
    "aligned": CLEAN.replace(",", "     "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas among blanks": CLEAN.replace(",", " ").replace(".", ","),
    "decimal commas in quotes": _quoted(CLEAN).replace(".", ","),
    "declared separator": "sep=!\n" + CLEAN.replace(",", "!"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "margin": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "titles": "Culture 12, day 3\n2024\nGain,1200\n\n" + CLEAN,
    "padded titles": "Culture 12,,\n2024,,\n,,\n" + CLEAN,
    "long preamble": "".join(f"setting {n},{n}\n" for n in range(400)) + CLEAN,
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n,,\n"),
    "comments": "# " + CLEAN.replace("\n", "\n# stimulus on\n", 4),
    "units below": "t,left,right\n[ms],[uV],[μV]\n" + BODY,
    "bare units below": "Zeit,left,right\nms,µV,µV\n" + BODY,
    "units after a dash": "time_ms,left_uV,right/uV\n" + BODY,
    "units in words": "time in milliseconds,left in microvolts,right （µV）\n" + BODY,
    "capitals": "TIME [MS],left [ΜV],right [UV]\n" + BODY,
    "unicode minus": CLEAN.replace("-", "−"),
    "index": ",time (ms),left (µV),right (µV)\n"
    + "".join(f"{n},{row}" for n, row in enumerate(ROWS)),
    "time last": "".join(
        ",".join(np.roll(line.split(","), -1)) + "\n" for line in CLEAN.splitlines()
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_like_the_clean_file(read, form):
    assert_is_clean(read(FORMS[form]))


@pytest.mark.parametrize(
    "encoding",
    ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp1250", "cp1251"],
)
def test_each_encoding_reads_like_the_clean_file(read, encoding):
    assert_is_clean(read(CLEAN, encoding))


def test_names_in_an_unknown_code_page_are_doubted(read):
    russian = CLEAN.replace("left", "левый")
    with pytest.warns(ml.DataWarning, match="encoding="):
        read(russian, "cp1251")
    assert read(russian, "cp1251", encoding="cp1251").channel_names[0] == "левый"
    with pytest.raises(ValueError, match="no encoding 'cyrilic'"):
        read(russian, encoding="cyrilic")


def test_units_are_converted_for_each_column(read):
    recording = read("t (s),a (mV),b (V)\n" + BODY)
    assert_allclose(recording.traces(), SAMPLES * [1e3, 1e6])
    assert recording.sampling_rate == 25
    with pytest.warns(ml.DataWarning, match="no unit of voltage.*: b"):
        assert read("t (s),a (mV),b\n" + BODY).voltage_unit == "a.u."


@pytest.mark.parametrize("header", ["", "time,left,right\n", "czas,left,right\n"])
def test_a_time_column_without_a_unit_is_never_guessed(read, header):
    with pytest.raises(ValueError, match=r"25 Hz, and in ms 25000 Hz.*time_unit"):
        read(header + BODY)
    with pytest.raises(ValueError, match="not 20000 Hz"):
        read(header + BODY, sampling_rate=20_000)
    for option in ({"time_unit": "ms"}, {"sampling_rate": 25_000}):
        recording = read(header + BODY, **option)
        assert (recording.sampling_rate, recording.n_channels) == (25_000, 2)
    assert read(header + BODY, time_unit="none", sampling_rate=5).n_channels == 3


def test_a_time_unit_belongs_to_the_times_and_not_to_an_index_before_them(read):
    text = FORMS["index"].replace("time (ms)", "time")
    assert_is_clean(read(text, time_unit="ms"))


def test_without_times_the_rate_must_be_given_or_stated(read):
    table = pd.DataFrame(SAMPLES).to_csv(index=False, header=["a", "b"])
    for title in ("", "Sampling rate: 20\n", "Sampling rate: 20.000 Hz\n"):
        with pytest.raises(ValueError, match="does not give its sampling rate"):
            read(title + table)
    for title in ("# Sampling rate: 12.5 kHz\n", "Sample rate (Hz),12500\n", "fs = 12500 Hz\n"):
        assert read(title + table).sampling_rate == 12_500
    with pytest.raises(ValueError, match="header says 20000 Hz and its times 25000 Hz"):
        read("Sampling rate: 20 kHz\n" + CLEAN)
    with pytest.raises(ValueError, match="in ms, not time_unit='s'"):
        read(CLEAN, time_unit="s")


@pytest.mark.parametrize(
    ("rate", "digits"),
    [(30_000, ".6f"), (30_000, ".4f"), (24_000, ".5f"), (15_000, "g"), (10_000, ".4f")],
)
def test_rounded_times_give_the_round_rate(read, rate, digits):
    rows = "".join(f"{3 + index / rate:{digits}},{index % 7}\n" for index in range(6000))
    recording = read("t (s),a\n" + rows)
    assert (recording.sampling_rate, recording.start_time) == (rate, 3)


@pytest.mark.parametrize(
    "rows", [ROWS[:30] + ROWS[31:], ROWS[:30] + ROWS[29:], ROWS + ROWS, ROWS[:9] + ROWS[40:]]
)
def test_missing_or_repeated_rows_are_found_by_their_times(read, rows):
    with pytest.raises(ValueError, match="not evenly spaced"):
        read("t (ms),a,b\n" + "".join(rows))


@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("names", [["0", "1"], ["23", "47"]])
def test_numbers_as_names(read, names, index):
    recording = read(pd.DataFrame(SAMPLES, columns=names).to_csv(index=index), sampling_rate=1e4)
    assert_array_equal(recording.traces(), SAMPLES)
    assert recording.channel_names == tuple(names)


def test_a_whole_array_is_placed_by_its_labels(read):
    names = ml.Layout.mea60().names
    recording = read(
        pd.DataFrame(voltages(70, 60), columns=names).to_csv(index=False), sampling_rate=1e4
    )
    assert (recording.layout, recording.n_samples) == (ml.Layout.mea60(), 70)


def test_commas_that_could_be_decimals_or_columns(read):
    text = "12,5\n-3,25\n7,75\n"
    with pytest.raises(ValueError, match="decimal comma, or two columns"):
        read(text, sampling_rate=1e4)
    assert read(text, sampling_rate=1e4, decimal=",").traces().tolist() == [[12.5], [-3.25], [7.75]]
    assert read(text, sampling_rate=1e4, decimal=".").traces()[0].tolist() == [12, 5]
    assert read("a,b\n" + text, sampling_rate=1e4).n_channels == 2
    assert read(text + "1,-4\n", sampling_rate=1e4).n_channels == 2
    assert read(text + "-0,0625\n", sampling_rate=1e4).n_channels == 1


def test_marks_that_could_be_decimals_or_thousands(read):
    text = "1,250;17\n-512;3\n40;2,500\n"
    with pytest.raises(ValueError, match="decimals or thousands"):
        read(text, sampling_rate=1e4)
    assert read(text, sampling_rate=1e4, decimal=",").traces()[0, 0] == 1.25
    assert read(text, sampling_rate=1e4, decimal=".").traces()[0, 0] == 1250
    assert read("1.250,5;1,5\n2,5;1 000,5\n", sampling_rate=1e4).traces().tolist() == [
        [1250.5, 1.5],
        [2.5, 1000.5],
    ]


@pytest.mark.parametrize("missing", ["", "NaN", "n/a", "#DIV/0!", '""'])
@pytest.mark.parametrize("row", [0, 2])
def test_missing_values_keep_their_place(read, missing, row):
    cells = ["1.5", "2.5", "3.5", "4.5"]
    cells[row] = missing
    tables = ["a,b\n" + "".join(f"{cell},0.5\n" for cell in cells)]
    tables += ["a\n" + "\n".join(cells)] if missing else []
    for table in tables:
        samples = read(table, sampling_rate=1e4).traces()[:, 0]
        assert np.isnan(samples).tolist() == [index == row for index in range(4)]


def test_an_empty_row_in_the_header_of_one_column_is_no_sample(read):
    assert read('Slice 4\n""\nleft\n1.5\n2.5\n', sampling_rate=1e4).n_samples == 2


def test_columns_of_text_are_left_out_with_a_warning(read):
    lines = CLEAN.splitlines()
    text = "".join(f"12:00:01,{line},{'ok' if n % 5 else ''}\n" for n, line in enumerate(lines[1:]))
    with pytest.warns(ml.DataWarning, match="left out: 'clock', 'remark'"):
        assert_is_clean(read(f"clock,{lines[0]},remark\n{text}"))


@pytest.mark.parametrize(
    ("row", "line", "message"),
    [
        (20, "0.80,oops,1.0\n", "Line 22 has 'oops'"),
        (20, "0.80,1.0\n", "Line 22 has 2 cells"),
        (20, "0.80,1.0,2.0,3.0\n", "Line 22 has 4 cells"),
        (0, "0.00,oops,1.5\n", "Line 2 has 'oops'"),
        (20, ",1.0,2.0\n", "sample 21 has no time"),
    ],
)
def test_a_bad_row_is_named(read, row, line, message):
    with pytest.raises(ValueError, match=message):
        read(CLEAN.replace(ROWS[row], line))


def test_rows_as_channels_or_as_spikes(read):
    text = pd.DataFrame(SAMPLES.T).to_csv(index=False, header=False)
    with pytest.raises(ValueError, match="channels × samples"):
        read(text, sampling_rate=1e4)
    assert_array_equal(read(text, sampling_rate=1e4, transpose=True).traces(), SAMPLES)
    assert_array_equal(read(text, sampling_rate=1e4, cutouts=True).as_matrix(), SAMPLES.T)


def test_a_file_longer_than_its_inspected_head(read):
    samples = voltages(120_000, 2) / 8
    text = pd.DataFrame(samples, columns=["a", "b"]).to_csv(index=False, sep=";", decimal=",")
    assert len(text) > text_table.MAX_HEADER_BYTES
    assert_array_equal(read(text, sampling_rate=1e4).traces(), samples)
    with pytest.raises(ValueError, match="Line 120,002 has 'end'"):
        read(text + "end\n", sampling_rate=1e4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Only words, and 1 digit.\n", "no rows of plain numbers"),
        ("time,left,right\n", "no rows of plain numbers"),
        (" \n\n", "no rows of plain numbers"),
        ("1.5 mV,2.5\n" * 9, "no rows of plain numbers"),
        ("a,b\n1.5,2.5\n", "only one row"),
        ("time (s)\n0.1\n0.2\n", "times and no voltages"),
        ("a long preamble\n" * 70_000 + CLEAN, "limit of 1,000,000 characters"),
        ("1.5," * 300_000, "line is longer than the limit"),
    ],
    ids=range(8),
)
def test_text_that_is_no_recording(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text, sampling_rate=10)


def test_a_file_past_the_limit_is_refused_unread(read, monkeypatch):
    monkeypatch.setattr(text_table, "MAX_TEXT_BYTES", 100)
    with pytest.raises(ValueError, match="larger than the limit"):
        read(CLEAN)


def test_an_empty_column_of_remarks_is_no_channel(read):
    body = BODY.replace("\n", ",\n")
    assert_is_clean(read("time (ms),left (µV),right (µV),Bemerkung\n" + body))
    assert read("time (ms),left,right,Comments\n" + body).channel_names == ("left", "right")
    for names in ("left (µV),right (µV),dead (µV)", "left,right,dead"):
        assert read(f"time (ms),{names}\n" + body).channel_names == ("left", "right", "dead")
