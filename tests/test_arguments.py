"""The Python API takes what people pass in a notebook, and refuses the rest by name."""

import inspect

import numpy as np
import pytest

import molcodec as m
from tests.support import EXAMPLES

TRACE, SENT = EXAMPLES / "simulated_recording.csv", EXAMPLES / "simulated_sent.txt"
SPEC = {"name": "mine", "encode": {"0": "00", "1": "10"}}


def test_the_codec_takes_names_dicts_text_and_arrays():
    assert m.encode_bytes("isi_mitigating", np.array([0x1B])) == b"\x04\x8a"
    assert m.decode_bytes("isi_mitigating", [4.0, 0x8A], np.int8(1)) == b"\x1b"
    assert m.encode(SPEC, np.array([True, False])).tolist() == [2, 0]
    assert m.encode("isi_free", [[1, 0], [2, 3]]).tolist() == [[1, 15], [12, 7]]
    assert m.decode("isi_mitigating", "0100").tolist() == [1]
    assert m.decode("golay23", np.array([2**64 - 1], np.uint64)).tolist() == [4095]
    assert m.encode("uncoded", []).tolist() == []
    listen = m.fit_receiver(SPEC, {"taps": [1], "molecules": 1e2}).listen(m.load_code(SPEC))
    assert listen([[99.5, 0], [-3, 2]]).tolist() == [1, 0]


@pytest.mark.parametrize(
    "call",
    [
        lambda: m.decode("isi_mitigating", [[0, 1, 0, 0]]),
        lambda: m.decode("isi_mitigating", "100"),
        lambda: m.encode("uncoded", [0.5]),
        lambda: m.encode("uncoded", [1, -1]),
        lambda: m.encode_bytes("uncoded", [256]),
        lambda: m.encode_bytes("uncoded", "Hi"),
        lambda: m.encode_bytes("uncoded", 3),
        lambda: m.load_code({"encode": {0: "0", 1: "1"}}),
        lambda: m.load_channel(molecules=np.True_),
        lambda: m.error_rates("uncoded", fair="no"),
        lambda: m.error_rates("uncoded", max_bits=2.5),
        lambda: m.error_rates([]),
        lambda: m.error_rates("uncoded", sweep=("snr_db", [])),
        lambda: m.error_rates("uncoded", sweep=["snr_db=0,1", "snr_db=2,3"]),
        lambda: m.error_rates("uncoded", sweep={"snr_db": range(101), "memory": range(100)}),
        lambda: m.fit_receiver("isi_free", "paper").listen(m.load_code("isi_free"))([1, 2, 3]),
        lambda: m.Recording(np.ones((9, 2))),
        lambda: m.replay(TRACE, 1000, [0, 1, 2] * 30, 64),
    ],
)
def test_what_could_be_misread_is_refused(call):
    with pytest.raises(m.InputError):
        call()


def test_error_rates_takes_floats_numpy_and_any_form_of_sweep():
    job = {"method": "simulate", "threshold": 50, "max_bits": 2000, "seed": 1}
    wanted = m.error_rates("uncoded", sweep=("molecules", [100, 1000, 10_000]), **job)
    job |= {"threshold": np.float64(50), "max_bits": 2e3, "seed": np.int64(1), "jobs": 1.0}
    values = np.geomspace(100, 1e4, 3)
    for sweep in ({"molecules": values}, [("Molecules", iter(values))], "molecules=100:1e4:x10"):
        assert m.error_rates(np.array(["uncoded"]), sweep=sweep, **job) == wanted


@pytest.mark.slow
def test_testbed_functions_take_paths_and_lists(here):
    recording, sent = m.load_recording(TRACE), m.load_sent(SENT)
    wanted = m.replay(recording, 1000, sent, 64).message
    assert m.replay(str(TRACE), np.float32(1000), SENT, 64.0).message == wanted
    assert m.replay(recording.values.tolist(), 10, "".join(map(str, sent)), 64).message == wanted
    assert m.generate(SPEC, "out", {"threshold": np.int64(9)})[0].name == "mine.h"


def good_calls():
    rows, fit = m.error_rates("uncoded"), m.calibrate(TRACE, 1000, SENT)
    return {
        m.Options: [],
        m.Recording: [[1, 2, 4]],
        m.build: ["uncoded", "out"],
        m.calibrate: [TRACE, 1000, SENT],
        m.decode: ["uncoded", [1]],
        m.decode_bytes: ["uncoded", b"a", 1],
        m.design: ["paper"],
        m.encode: ["uncoded", [1]],
        m.encode_bytes: ["uncoded", b"a"],
        m.error_rates: ["uncoded"],
        m.fit_receiver: ["uncoded", "paper"],
        m.format_spec: ["uncoded"],
        m.generate: ["uncoded", "out"],
        m.link_delivery: ["uncoded"],
        m.load_channel: [],
        m.load_code: ["uncoded"],
        m.load_recording: [TRACE],
        m.load_sent: [SENT],
        m.measure: ["uncoded"],
        m.plot_calibration: [TRACE, fit, "p.png"],
        m.plot_error_rates: [rows, None, "p.png"],
        m.read_results: ["r.csv"],
        m.listen: ["uncoded", [512, 513] * 100],
        m.record: ["no_board", "run.csv"],
        m.replay: [TRACE, 1000, SENT, 64],
        m.reproduce_paper: ["out"],
        m.trainer: [1, 0.1, "out"],
        m.transmit: ["paper", [1, 0]],
        m.verify: ["uncoded"],
    }


def test_junk_for_any_argument_is_an_input_error(here):
    calls, let_through = good_calls(), []
    functions = [getattr(m, name) for name in m.__all__ if name.islower()]
    assert {f for f in functions if inspect.signature(f).parameters} <= calls.keys()
    for function, arguments in calls.items():
        names = [
            n for n in inspect.signature(function).parameters if n not in ("changes", "source")
        ]
        for name in names:
            for junk in (
                object(),
                float("nan"),
                [[1.5], [2, 3]],
                {3: 4},
                np.ones((2, 3)) / 2,
                b"\0",
            ):
                if isinstance(junk, bytes) and name in ("payload", "data"):
                    continue
                try:
                    function(**dict(zip(names, arguments, strict=False)) | {name: junk})
                    let_through.append((function.__name__, name, junk))
                except m.InputError:
                    pass
                except Exception as error:
                    let_through.append((function.__name__, name, junk, error))
    assert let_through == []
