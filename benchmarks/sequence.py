"""The sequence receiver beside the feedback receiver: error rate, speed and size."""

import time
from typing import Any

import molcodec
from benchmarks.common import ROOT, Blocks, Request, machine
from codegen.cli.ber import ber_cell
from codegen.cli.output import Sheet
from codegen.costs.budget import sensor_size
from codegen.run.targets import find_target
from pysim.spec import with_fitted_receiver, with_receiver

_RLIM: dict[str, Any] = {"channel": "rlim", "arrivals": "gaussian"}
_LATE: dict[str, Any] = {"taps": [0.01, 0.3, 0.1, 0.03], "molecules": 150, "noise_std": 5}
_CASES = [
    ("uncoded", "rlim", _RLIM),
    ("uncoded", "long_tail", {"channel": "long_tail"}),
    (str(ROOT / "examples/rlim_designed.toml"), "rlim", _RLIM),
    ("uncoded", "a peak one slot late", _LATE),
]
_RECEIVERS: dict[str, dict[str, Any]] = {
    "feedback": {"kind": "feedback"},
    "sequence, 2 paths": {"kind": "sequence", "paths": 2},
    "sequence, 4 paths": {"kind": "sequence"},
}


def run(request: Request) -> Blocks:
    cells = []
    for name, title, keys in _CASES:
        code, channel = molcodec.load_code(name), molcodec.load_channel(**keys)
        for receiver, table in _RECEIVERS.items():
            fixed = with_fitted_receiver(with_receiver(code, table, ""), channel.fair_for(code))
            start = time.process_time()
            [row] = molcodec.error_rates(fixed, channel, fair=True, max_bits=5e7, max_errors=1e4)
            slots_a_second = row["bits"] * code.n / code.k / (time.process_time() - start)
            size = sensor_size(fixed, find_target("cortex-m0plus"))
            cells.append(
                {
                    "code": code.name,
                    "channel": title,
                    "receiver": receiver,
                    "BER": ber_cell(row),
                    "errors": str(row["errors"]),
                    "M slots/s": f"{slots_a_second / 1e6:.1f}" * (row["bits"] > 1e6),
                    "flash": str(size.flash_bytes),
                    "state": str(size.state_bytes),
                }
            )
    note = f"Bytes are for encode and the receiver on a Cortex-M0+. {machine()}"
    yield "sequence", [Sheet("", cells, labels=3, note=note)]
