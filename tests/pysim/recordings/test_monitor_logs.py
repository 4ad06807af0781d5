"""Logs as serial monitors save them, with the damage that a serial line does."""

import io
import struct
from datetime import datetime, timedelta

import numpy as np
import pytest
from scipy.io import savemat

from codegen import replay
from pysim import InputError, load_recording
from tests.support import need, outside_data


def the_log():
    """200 slots of 2 s, 8 samples each, after 100 idle samples."""
    rng = np.random.default_rng(1)
    sent = rng.integers(2, size=200)
    valve = np.concatenate([np.zeros(100, int), np.kron(sent, np.eye(8, dtype=int)[0])])
    level = 100 * np.convolve(valve, 0.8 ** np.arange(100))[: len(valve)]
    return sent, valve, np.rint(190 + level + rng.normal(0, 3, len(valve))).astype(int)


SENT, VALVE, VALUES = the_log()
ARDUINO = "{clock} -> "
STAMPS = [
    ARDUINO,
    "{t.hour}:{t.minute}:{t:%S}.{milli} -> ",  # the first releases of IDE 2
    "{t:%Y-%m-%d} {clock} -> ",
    "{clock} > ",  # PlatformIO
    "[{clock}] ",
    "[{t:%Y-%m-%d} {clock}] ",  # minicom, Tera Term
    "[{t:%a %b %d} {clock} {t:%Y}] ",
    "[0 {clock}] ",
    "[{t:%d/%m/%Y} {clock}]\t",
    "{clock}: ",
    "{t:%Y-%m-%d} {clock}\t",  # CoolTerm
    "{clock}\t",
    "{clock} ",
]


def log(form, values=VALUES):
    """Its lines, which run past midnight."""
    lines = []
    for index, (valve, value) in enumerate(zip(VALVE, values, strict=True)):
        t = datetime(2024, 2, 6, 23, 58) + timedelta(milliseconds=250 * index)
        milli = f"{t:%f}"[:3]
        times = {"t": t, "milli": milli, "clock": f"{t:%H:%M:%S}.{milli}", "ms": 40 + 250 * index}
        lines.append(form.format(**times, valve=valve, v=value, volts=value / 100).encode())
    return lines


@pytest.fixture
def load(tmp_path):
    def load(lines, **options):
        content = lines if isinstance(lines, bytes) else b"\r\n".join([*lines, b""])
        (tmp_path / "log.txt").write_bytes(content)
        return load_recording(tmp_path / "log.txt", **options)

    return load


def timing(recording):
    return recording.start, recording.step, recording.unit


@pytest.mark.parametrize("stamp", STAMPS)
@pytest.mark.parametrize("printed", ["{v}", "adc:{v}", "A0: {v}"])
def test_a_stamp_is_the_time(load, stamp, printed):
    recording = load(log(stamp + printed))
    assert (timing(recording), recording.warnings) == ((0, 0.25, "s"), ())
    assert recording.values.tolist() == VALUES.tolist()


@pytest.mark.parametrize("stamp", STAMPS)
@pytest.mark.parametrize("gap", [",", ", ", "\t", " ", ";"])
@pytest.mark.slow
def test_the_boards_clock_is_preferred_and_the_stamps_give_its_unit(load, stamp, gap):
    recording = load(log(stamp + "{ms}" + gap + "{v}"))
    assert (timing(recording), recording.warnings) == ((40, 250, "ms"), ())
    assert recording.values.tolist() == VALUES.tolist()
    assert "agrees with the times of day in column 1" in recording.notes[0]


def test_the_stamps_can_be_chosen_and_clocks_that_disagree_are_named(load):
    lines = log(ARDUINO + "{ms},{v}")
    assert timing(load(lines, time_column=1)) == (0, 0.25, "s")
    with pytest.raises(InputError, match=r"shorter than the 250 between samples.*column: ms"):
        load(lines).samples_in(2, 200)
    with pytest.raises(InputError, match=r"several columns could be the time.*--time-column"):
        load(log(ARDUINO + "{ms}0,{v}"))


@pytest.mark.parametrize("stamp", [*STAMPS, "{ms},"])
@pytest.mark.parametrize("printed", ["{valve},{v}", "{v},{valve}"])
@pytest.mark.parametrize("noise", [0, 3])
@pytest.mark.slow
def test_a_valve_is_never_taken_for_a_dead_sensor(load, stamp, printed, noise):
    dead = 190 + np.random.default_rng(2).integers(-noise, noise + 1, len(VALUES))
    lines = log(stamp + printed, dead)
    with pytest.raises(InputError, match=r"--column|--decimal"):
        load(lines)
    column = 2 if printed.startswith("{v}") else 3
    assert load(lines, column=column, decimal="point").values.tolist() == dead.tolist()


@pytest.mark.parametrize("stamp", [ARDUINO, "{clock}\t", "{clock} ", "{clock};", "{clock}\tadc="])
@pytest.mark.parametrize("digits", [1, 2])
def test_a_decimal_comma_after_a_time_is_still_one(load, stamp, digits):
    lines = log(stamp + "{volts:." + str(digits) + "f}")
    recording = load([b",".join(line.rsplit(b".", 1)) for line in lines])
    assert recording.values == pytest.approx(VALUES / 100, abs=0.051)


@pytest.mark.parametrize("stamp", ["", ARDUINO, "[{clock}] ", "{clock}\t"])
@pytest.mark.parametrize("gap", [",", ", ", "\t", " "])
@pytest.mark.parametrize("colon", [":", ": "])
def test_the_plotters_labels_are_headings(load, stamp, gap, colon):
    fields = gap.join(["millis:{ms}", "Valve:{valve}", "sensor_1:{v}"]).replace(":", colon)
    recording = load([b"Starting", *log(stamp + fields)], column="sensor_1")
    assert timing(recording) == (40, 250, "ms")
    assert recording.values.tolist() == VALUES.tolist()


@pytest.mark.parametrize(
    "headings",
    [
        b"23:57:59.000 -> valve,adc",
        b"23:57:59.000 -> # valve,adc",
        b"time -> valve,adc",
        b"valve,adc",
        b"time\tvalve,adc",
    ],
)
def test_banners_headings_and_messages(load, headings):
    banner = b"=~=~=~= PuTTY log 2024.02.06 23:57:58 =~=~=~="
    lines = [banner, b"23:57:58.900 -> Logger 2 ready", headings, *log(ARDUINO + "{valve},{v}")]
    recording = load(lines, column="adc")
    assert (recording.values.tolist(), recording.warnings) == (VALUES.tolist(), ())
    lines.insert(500, b"00:00:04.100 -> pump on")
    recording = load(lines, column="adc")
    assert recording.values.tolist() == VALUES.tolist()
    assert "line 501," in recording.warnings[0]


@pytest.mark.parametrize("title", [b"Run 3,", b"sep=,", b"Logger ready"])
def test_a_title_does_not_displace_the_labels(load, title):
    assert timing(load([title, *log("ms:{ms},adc:{v}")], column="adc")) == (40, 250, "ms")


@pytest.mark.parametrize(
    "form", ['"{clock} -> {ms}","{v}"', '"{clock} -> {ms},{v}"', '"[{clock}]","{ms}","{v}"']
)
def test_a_log_that_a_spreadsheet_has_quoted(load, form):
    recording = load(log(form))
    assert (timing(recording), recording.values.tolist()) == ((40, 250, "ms"), VALUES.tolist())


def test_headings_over_a_column_of_text(load):
    recording = load([b"time,state,adc", *log("[{clock}],ok,{v}")], column="adc")
    assert recording.values.tolist() == VALUES.tolist()


def test_a_log_pasted_into_a_workbook(load):
    need("openpyxl")
    import openpyxl

    book, file = openpyxl.Workbook(), io.BytesIO()
    for line in [b"Run 3", *log(ARDUINO + "{ms},{v}")]:
        book.active.append([line.decode()])
    book.save(file)
    recording = load(file.getvalue())
    assert (timing(recording), recording.values.tolist()) == ((40, 250, "ms"), VALUES.tolist())


@pytest.mark.parametrize("stamp", ["", ARDUINO])
def test_a_first_line_that_lost_its_start(load, stamp):
    lines = log(stamp + "9{ms:06},{v}")
    recording = load([lines[0].replace(b"90000", b""), *lines[1:]])
    assert timing(recording)[:2] == (9_000_290, 250)
    assert recording.values.tolist() == VALUES[1:].tolist()
    assert recording.warnings[0].startswith("Dropped line 1:")


def is_mended(recording, line, scale=1):
    """All is in its place, bar the samples of the damaged line, which a warning names."""
    wrong = np.flatnonzero(np.abs(scale * recording.values - VALUES) > 1e-6)
    is_named = any(f"line {line}" in warning for warning in recording.warnings)
    return is_named and len(wrong) <= 2 and scale * recording.values.max() < 400


@pytest.mark.parametrize("form", [ARDUINO + "{v}", "{ms},{v}", "{v}"])
@pytest.mark.parametrize("wild", [65535, -32768, 4294967295])
@pytest.mark.parametrize("at", [0, 30, 900, len(VALUES) - 1])
def test_a_wild_sample_is_bridged(load, form, wild, at):
    values = VALUES.copy()
    values[at] = wild
    recording = load([b"# run 1", b"", *log(form, values)])
    assert (is_mended(recording, at + 3), recording.is_counts) == (True, True)


def test_several_wild_samples_are_named_by_their_lines_despite_blank_ones(load):
    values, wild = VALUES.copy(), [11, 200, 460, 500, 1203, 1600]
    values[wild] = 65535
    recording = load([line + b"\n" for line in log("{ms},{v}", values)])
    assert recording.warnings[0].endswith("lines 23, 401, 921, 1001, 2407, 3201.")
    assert recording.values.max() == VALUES.max()


@pytest.mark.parametrize(
    "form",
    [
        *(stamp + "{v}" for stamp in (ARDUINO, "[{clock}] ", "{clock},", "{clock}\t")),
        *(ARDUINO + "{ms},{v}", "{ms},{v}", "{v},{ms}", "{ms} {v}", "t:{ms},adc:{v}", "{volts}"),
    ],
)
@pytest.mark.parametrize("at", [150, 900])
def test_a_lost_line_end(load, form, at):
    lines = log(form)
    lines[at : at + 2] = [lines[at] + lines[at + 1]]
    assert is_mended(load(lines), at + 1, 100 if "volts" in form else 1)


def test_the_damaged_log_is_decoded(load):
    values = VALUES.copy()
    values[300] = 65535
    lines = log(ARDUINO + "{v}", values)
    lines[400:402] = [lines[400] + lines[401]]
    assert replay(load([b"\0" + lines[0], *lines[1:]]), 2, SENT, 64).errors == 0


@pytest.mark.parametrize("height", [700, 65535 - 190, -1e6])
@pytest.mark.parametrize("ones", [5, 12, 30, 100])
@pytest.mark.parametrize("drift", [0, 0.05])
def test_brief_pulses_are_not_wild(load, height, ones, drift):
    rng = np.random.default_rng(ones)
    values = np.rint(190 + drift * np.arange(len(VALUES)) + rng.normal(0, 3, len(VALUES)))
    values[np.flatnonzero(VALVE)[:ones]] = 190 + height
    recording = load(log("{ms},{v}", values))
    assert (recording.values.tolist(), recording.warnings) == (values.tolist(), ())


NOISE = [
    b"\0",
    b"\0" * 5000,
    b"\xff\xfe",
    b"\xf8\x80",
    b"rl\0l\x9c\x9e|\x02",
    "\u2e2e\ufffd".encode(),
]


@pytest.mark.parametrize("form", [ARDUINO + "{v}", "{ms},{v}"])
@pytest.mark.parametrize("noise", NOISE, ids=range(len(NOISE)))
def test_a_line_with_a_resets_noise_is_dropped(load, form, noise):
    lines = log(form)
    for damaged, kept in (([noise, *lines], VALUES), ([noise + lines[0], *lines[1:]], VALUES[1:])):
        recording = load(damaged)
        assert recording.values.tolist() == kept.tolist()
        assert [warning[:15] for warning in recording.warnings] == ["Dropped line 1,"]
    lines[900] = noise + lines[900]
    assert is_mended(load(lines), 901)


def test_noise_before_the_first_line_is_told_from_a_title(load):
    first, *rest = log("{ms},{v}")
    assert load([b"\xd2\xbb\x96" + first, *rest]).warnings[0].startswith("Dropped line 1,")
    for title in ("Größe 250", "N°123", "測定2024", "Опыт 1"):
        assert load([title.encode(), first, *rest]).warnings == ()


def test_noise_does_not_cost_the_headings(load):
    for head in (b"\0\xfftime_us,adc", b"time_us,adc\n\0x,y", "t µs,adc\n\0\xff".encode()):
        assert load([head, *log("{ms},{v}")], column="adc").unit == "us"


def test_utf_16_is_text_and_binary_is_not(load):
    text = b"\n".join(log(ARDUINO + "{v}")).decode()
    for encoding in ("utf-16", "utf-16-le", "utf-16-be", "utf-32"):
        recording = load(text.encode(encoding))
        assert (recording.values.tolist(), recording.warnings) == (VALUES.tolist(), ())
    for binary in (np.random.default_rng(1).bytes(50_000), (VALUES / 7).tobytes(), bytes(999)):
        with pytest.raises(InputError, match="not a text file"):
            load(binary)


def java_object():
    """A variable of MATLAB's opaque class, 17: three names, and then the object's bytes."""

    def element(kind, content):
        return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)

    def flags(kind):
        return element(6, struct.pack("<II", kind, 0))

    size = element(5, struct.pack("<ii", 1, 4000))
    stream = element(14, flags(9) + size + element(1, b"") + element(2, bytes(range(250)) * 16))
    names = b"".join(element(1, name) for name in (b"metadata", b"java", b"java.util.Hashtable"))
    return element(14, flags(17) + names + stream)


def test_a_matlab_file_with_a_java_object_and_a_cell(load):
    cell, file = np.empty((1, 1), object), io.BytesIO()
    cell[0, 0] = VALUES[:, None]
    savemat(file, {"signal": cell, "t": 0.25 * np.arange(len(VALUES))})
    header, variables = file.getvalue()[:128], file.getvalue()[128:]
    recording = load(header + java_object() + variables + java_object())
    assert (recording.values.tolist(), recording.step) == (VALUES.tolist(), 0.25)


def test_the_neurons_file():
    path = outside_data("traces/odour/neuron.mat")
    with pytest.raises(InputError, match=r"'signal'.*--column"):
        load_recording(path)
    recording = load_recording(path, "signal")
    assert (len(recording.values), recording.values[0]) == (7026, pytest.approx(111.90727))
    assert recording.step == pytest.approx(0.032, rel=0.01)
