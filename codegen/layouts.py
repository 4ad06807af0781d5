"""Where the generated files go in the output folder."""

from collections.abc import Callable

from codegen.codec_source import Codec, Files


def _flat(codec: Codec, files: Files) -> Files:
    return files


def _arduino(codec: Codec, files: Files) -> Files:
    """A library that the Arduino IDE and PlatformIO both take."""
    placed = {path if "/" in path else f"src/{path}": text for path, text in files.items()}
    placed["library.properties"] = codec.render("arduino/library.properties")
    placed["library.json"] = codec.render("arduino/library.json")
    placed["examples/Loopback/Loopback.ino"] = codec.render("arduino/Loopback.ino")
    return {f"{codec.code.name}/{path}": text for path, text in placed.items()}


LAYOUTS: dict[str, Callable[[Codec, Files], Files]] = {"flat": _flat, "arduino": _arduino}
