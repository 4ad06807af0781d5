"""`link`."""

from typing import Annotated

from typer import BadParameter, Option

import codegen
from codegen.cli import flags
from codegen.cli.output import Sheet, number, print_results, progress_bar


def _share(text: str | float) -> float:
    from pysim.support.units import parse_number

    try:
        return parse_number(str(text).rstrip("%")) / (100 if str(text).endswith("%") else 1)
    except ValueError as error:
        raise BadParameter(f"{error}.") from None


def link(
    codes: flags.Codes,
    *,
    channel: flags.Channel,
    fair: flags.Fair = False,
    clock_error: Annotated[
        float,
        Option(
            parser=_share, metavar="X", help="The sender's slots are longer by this, like 0.01."
        ),
    ] = 0.0,
    gain: Annotated[
        float,
        Option(parser=_share, metavar="X", help="In each frame the gain drifts from 1 to this."),
    ] = 1.0,
    payload_bytes: Annotated[int, flags.count("Bytes in a frame's payload.", flag="--bytes")] = 12,
    frames: Annotated[int, flags.count("How many frames to send.")] = 200,
    samples: flags.Samples = 8,
    seed: flags.Seed = 0,
    kind: flags.Format,
) -> None:
    """Simulate frames through the compiled link, and count those that arrive."""
    with progress_bar("sending frames") as progress:
        rows = codegen.link_delivery(
            codes,
            channel.load() if any(channel) else None,
            fair=fair,
            clock_error=clock_error,
            gain=gain,
            payload_bytes=payload_bytes,
            frames=frames,
            samples=samples,
            seed=seed,
            progress=progress,
        )
    cells = [
        {
            "code": row["code"],
            "frames": str(row["frames"]),
            "delivered": f"{row['delivered']} ({row['share']:.1%})",
            "95% interval": f"{row['ci_low']:.1%} to {row['ci_high']:.1%}",
            "slots": str(row["frame_slots"]),
            "seconds": number(row["frame_seconds"]),
        }
        for row in rows
    ]
    title = (
        f"Simulated {payload_bytes}-byte frames on {rows[0]['channel']}{', at fair rate' * fair}: "
        f"the clock {clock_error:+.1%} off, the gain ending at {gain:g}"
    )
    print_results(kind, rows, [Sheet(title, cells, spare=("slots", "frames"))])
