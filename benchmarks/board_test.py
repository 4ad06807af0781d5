"""The size and the time of the board test on an emulated Uno at 115,200 baud.

Run it from the project's folder: python -m benchmarks.board_test
"""

# mypy: allow-untyped-calls

import re
import subprocess
import tempfile
from pathlib import Path

import molcodec
from tests.boards.line import PIPES, Line
from tests.boards.uno import Uno
from tests.support import run

CASES: list[tuple[str, dict[str, object]]] = [
    ("isi_mitigating", {}),
    ("hamming74", {"receiver": "sequence", "checked": True, "link": True}),
    ("golay23", {"checked": True, "link": True}),
]
ADAPTER_LATENCY = 0.016  # seconds for each request: the default latency timer of FTDI's chips


def measure(uno: Uno, folder: Path, code: str, options: dict[str, object]) -> str:
    molcodec.generate(code, folder, options | {"board_test": True, "layout": "arduino"})
    elf = uno.build(folder / code / "examples/BoardTest/BoardTest.ino", folder)
    text, data, bss = map(int, run("avr-size", elf).stdout.splitlines()[1].split()[:3])
    with Line(lambda: uno.start(elf, 3600, stderr=subprocess.PIPE, **PIPES)[0]) as line:
        [verdict] = molcodec.verify(code, source=folder, port=line.name)
        line.process.terminate()
        seconds = float(re.findall(r"busy for (\S+)", line.process.stderr.read().decode())[0])
    assert verdict.ok, verdict.failure
    return (
        f"{code} {options}: flash {text + data:,}, static RAM {data + bss:,}, "
        f"{verdict.cases:,} cases, {line.sent + line.received:,} bytes in {line.turns:,} requests, "
        f"{seconds:.0f} s, or {seconds + line.turns * ADAPTER_LATENCY:.0f} s with a slow adapter"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        emulator = Uno(Path(scratch))
        for name, keywords in CASES:
            print(measure(emulator, Path(scratch) / name, name, keywords), flush=True)
