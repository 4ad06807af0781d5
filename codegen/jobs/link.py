"""How many frames a link will deliver, through its compiled C."""

from itertools import islice

import numpy as np

from codegen.jobs.options import Options
from codegen.jobs.plan import load_codes, plan
from codegen.run.build_directory import BuildDirectory
from codegen.run.link_firmware import LinkFirmware
from codegen.run.targets.host import HOST
from pysim.channel.channel_file import ChannelLike
from pysim.link.delivery import USUAL_BYTES, simulated_frames
from pysim.link.firmware.frame import MAX_PAYLOAD, frame_slots
from pysim.rates.results.result_file import Row
from pysim.spec import Codes, override_receiver
from pysim.support.arguments import function, real_number, refusal, whole_number
from pysim.support.probability import clopper_pearson
from pysim.support.progress import Progress, no_progress

_MOST_CLOCK_ERROR, _MOST_GAIN, _MOST_FRAMES = 0.1, 1000, 10**7


def link_delivery(
    codes: Codes,
    channel: ChannelLike | None = None,
    *,
    fair: bool = False,
    clock_error: float = 0.0,
    gain: float = 1.0,
    payload_bytes: int = USUAL_BYTES,
    frames: int = 200,
    samples: int = 8,
    seed: int = 0,
    progress: Progress = no_progress,
) -> list[Row]:
    """A row for each code. The keywords are the flags of `link`; `payload_bytes` is `--bytes`."""
    if abs(clock_error := real_number("--clock-error", clock_error)) > _MOST_CLOCK_ERROR:
        raise refusal("--clock-error", clock_error, "a share from -0.1 to 0.1, like 0.01 for 1%")
    if not 1 / _MOST_GAIN <= (gain := real_number("--gain", gain)) <= _MOST_GAIN:
        raise refusal("--gain", gain, f"a factor from {1 / _MOST_GAIN} to {_MOST_GAIN}")
    size = whole_number("--bytes", payload_bytes, 0, MAX_PAYLOAD)
    frames, seed = whole_number("--frames", frames, 1, _MOST_FRAMES), whole_number("--seed", seed)
    progress, rows = function("progress", progress), []
    options = Options(channel=channel, fair=fair, link=True, samples=samples)
    for index, code in enumerate(chosen := load_codes(codes)):
        used, rng, delivered = options.channel_for(code), np.random.default_rng(seed), 0
        # The link does not use the codec's own receiver, so none need be fitted.
        with BuildDirectory(
            HOST, plan(override_receiver(code, "threshold", 1), options).files()
        ) as build_dir:
            firmware = LinkFirmware(build_dir, code, trusted=True)
        sent = simulated_frames(code, used, options.samples, rng, size, clock_error, gain)
        for count, (payload, signal) in enumerate(islice(sent, frames)):
            progress((index + count / frames) / len(chosen), code.name)
            delivered += payload in firmware.deliver(signal, size)
        low, high = clopper_pearson(delivered, frames - delivered)
        slots = len(frame_slots(code, bytes(size)))
        rows.append(
            {
                "code": code.name,
                "channel": used.name,
                "fair": options.fair,
                "clock_error": clock_error,
                "gain": gain,
                "bytes": size,
                "frames": frames,
                "delivered": delivered,
                "share": delivered / frames,
                "ci_low": low,
                "ci_high": high,
                "frame_slots": slots,
                "frame_seconds": used.slot and slots * used.slot,
                "used_slot": used.slot,
                "used_molecules": used.molecules,
            }
        )
    return rows
