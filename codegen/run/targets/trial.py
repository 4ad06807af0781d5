"""A small C file that is known to be right. A compiler that cannot build it is at fault."""

from typing import TYPE_CHECKING

from codegen.run.errors import FirmwareError, ToolError
from codegen.run.targets.scratch import scratch_folder

if TYPE_CHECKING:
    from codegen.run.targets.base import Target

_TRIAL = """#include <stddef.h>
#include <stdint.h>
void trial(void *io_buffer, void *memory, size_t count);
void trial(void *io_buffer, void *memory, size_t count)
{
    *(uint8_t *)io_buffer = (uint8_t)(count + (memory != NULL));
}
"""


def build_trial(target: "Target") -> None:
    """Raises FirmwareError if the target's compiler cannot."""
    with scratch_folder() as folder:
        source = folder / "trial.c"
        source.write_text(_TRIAL)
        target.try_building(source, "trial")


def require_working_compiler(target: "Target") -> None:
    try:
        build_trial(target)
    except FirmwareError as error:
        said = str(error).removeprefix("it does not compile:\n").partition("\n")[0]
        raise ToolError(
            f"{target.compiler.program[0]}: cannot build a small C file for {target.name} "
            f"({said or 'it says nothing'}). Reinstall it and its C library, or name another "
            "compiler with --cc."
        ) from None
