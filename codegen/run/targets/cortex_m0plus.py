"""Arm Cortex-M0+."""

from typing import Any

from codegen.run.targets.unicorn_core import Core, UnicornTarget


class CortexM0Plus(UnicornTarget):
    def core(self, unicorn: Any) -> Core:
        arm = unicorn.arm_const
        # UC_MODE_MCLASS would select a Cortex-M33, which runs instructions that an M0+ lacks.
        engine = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
        engine.ctl_set_cpu_model(arm.UC_CPU_ARM_CORTEX_M0)
        arguments = (arm.UC_ARM_REG_R0, arm.UC_ARM_REG_R1, arm.UC_ARM_REG_R2)
        return Core(engine, arguments, arm.UC_ARM_REG_SP, arm.UC_ARM_REG_LR, arm.UC_ARM_REG_PC, 1)


CORTEX_M0PLUS = CortexM0Plus(
    "cortex-m0plus",
    memory_size=1 << 16,
    table_budget=1024,
    flags=("-target", "thumb-freestanding-eabi", "-mcpu=cortex_m0plus"),
)
