"""The link's size, and the frames that it delivers."""

from benchmarks.common import ROOT, Blocks, Request
from codegen import Options, link_delivery, measure
from codegen.cli.output import Sheet
from pysim import Channel, load_channel, load_code
from pysim.spec import CodeLike

_FRAMES_EACH = 500
_DRIFTS = [(clock, gain) for clock in (-0.01, 0.01) for gain in (0.6, 1.6)]
_SEED = 2000  # the receiver was tuned on seeds below this
_SIZES = {
    "flash": "flash_bytes",
    "static RAM": "ram_bytes",
    "state": "state_bytes",
    "stack": "stack_bytes",
    "most cycles a call": "cycles_max",
}


def _sizes() -> Sheet:
    rows = []
    designed = ROOT / "examples/rlim_designed.toml"
    for code, target in [
        *((code, "atmega328p") for code in ("isi_mitigating", "uncoded", "hamming74", designed)),
        (designed, "attiny85"),
    ]:
        options = Options(target=target, optimize="size", link=True)
        for row in measure(code, options, ["link_tx", "link_rx"])[:-1]:
            labels = {"code": str(row["code"]), "chip": target, "end": str(row["function"])}
            rows.append(labels | {title: f"{row[field]:,}" for title, field in _SIZES.items()})
    return Sheet("Bytes (emulated), with the codec, at 8 samples a slot", rows, 3)


def _delivered(code: CodeLike, channel: Channel, fair: bool = False) -> str:
    shares = [
        link_delivery(
            code, channel, fair=fair, clock_error=clock, gain=gain, frames=_FRAMES_EACH, seed=seed
        )[0]["share"]
        for seed, (clock, gain) in enumerate(_DRIFTS, _SEED)
    ]
    return f"{sum(share for share in shares if isinstance(share, float)) / len(shares):.1%}"


def _delivery() -> Sheet:
    channels = {name: load_channel(name) for name in ("paper", "long_tail", "paper_printed")}
    channels["rlim, 600 molecules"] = load_channel("rlim", molecules=600)
    rows = [
        {"channel": title}
        | {code: _delivered(code, channel) for code in ("isi_mitigating", "uncoded", "isi_free")}
        for title, channel in channels.items()
    ]
    title = (
        f"Of {_FRAMES_EACH * len(_DRIFTS):,} simulated 12-byte frames, those delivered: the clock "
        "1% off either way, the gain drifting to 0.6 or 1.6"
    )
    return Sheet(title, rows)


def _fair_delivery() -> Sheet:
    rows = []
    for name in ("long_tail", "rlim"):
        designed = load_code(ROOT / f"examples/{name}_designed.toml")
        codes: dict[str, CodeLike] = {"its designed code": designed}
        codes |= {code: code for code in ("isi_mitigating", "uncoded")}
        shares = {
            title: _delivered(code, load_channel(name), True) for title, code in codes.items()
        }
        rows.append({"channel": name} | shares)
    return Sheet("The same with `--fair`", rows)


def run(request: Request) -> Blocks:
    yield "link", [_sizes(), _delivery(), _fair_delivery()]
