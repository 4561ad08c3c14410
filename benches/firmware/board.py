"""Runs the test of an exported filter on an emulated Cortex-M4F, and measures its step.

    python3 board.py FOLDER/NAME.c [FLAG ...]

It prints JSON, and exits as the test did. Flags for the compiler follow the usual ones, and so
override them. It needs gcc-arm-none-eabi with newlib, and the packages of requirements.txt.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import unicorn
from elftools.elf.elffile import ELFFile
from unicorn import arm_const as arm
from unicorn.unicorn_py3.unicorn import Uc

COMPILER = [
    "arm-none-eabi-gcc",
    *["-mcpu=cortex-m4", "-mthumb", "-mfpu=fpv4-sp-d16", "-mfloat-abi=hard"],
    *["-std=c99", "-O2", "-ffp-contract=off", "-fno-math-errno"],
    *["-Wall", "-Wextra", "-Werror", "-pedantic", "-Wdouble-promotion"],
    *["-ffunction-sections", "-fdata-sections"],
]
LINKER = ["-nostartfiles", "--specs=nano.specs", "-Wl,--gc-sections", "-lm"]
CALLS = ["init", "predict", "update", "mean", "covariance"]
ARGUMENTS = [arm.UC_ARM_REG_R0, arm.UC_ARM_REG_R1, arm.UC_ARM_REG_R2]

# The program lies at the bottom of memory. At the top are the stack, an address to return to, and NaNs.
MEMORY = 64 << 20
NANS = MEMORY - 1024
EXIT = NANS - 8
PAINT = b"\xa5" * 16384


@dataclass
class Cost:
    """The most that any call of a function took."""

    instructions: int = 0
    stack: int = 0


class Board:
    def __init__(self, program: Path) -> None:
        self.core = Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
        self.core.ctl_set_cpu_model(arm.UC_CPU_ARM_CORTEX_M4)
        self.core.mem_map(0, MEMORY)
        self.core.mem_write(NANS, b"\xff" * (MEMORY - NANS))
        with program.open("rb") as file:
            image = ELFFile(file)
            for segment in image.iter_segments("PT_LOAD"):
                self.core.mem_write(segment["p_vaddr"], segment.data())
        listing = run(["arm-none-eabi-nm", "--defined-only", str(program)])
        self.symbols = {line.split()[2]: int(line.split()[0], 16) for line in listing.splitlines()}
        self.costs: dict[int, Cost] = {}
        self.arguments: dict[int, list[int]] = {}
        self.instructions = 0
        self.leave: tuple[int, Callable[[], None]] | None = None
        self.core.hook_add(unicorn.UC_HOOK_CODE, self.count)

    def watch(self, function: str) -> Cost:
        self.costs[self.symbols[function]] = Cost()
        return self.costs[self.symbols[function]]

    def call(self, function: str, arguments: list[int]) -> int:
        for register, value in zip(ARGUMENTS, arguments, strict=False):
            self.core.reg_write(register, value)
        self.core.reg_write(arm.UC_ARM_REG_SP, EXIT)
        self.core.reg_write(arm.UC_ARM_REG_LR, EXIT | 1)
        self.core.emu_start(self.symbols[function] | 1, EXIT)
        self.count(self.core, EXIT, 0, None)
        return int(self.core.reg_read(arm.UC_ARM_REG_R0))

    def count(self, _core: object, address: int, _size: int, _data: object) -> None:
        if self.leave is None:
            if address in self.costs:
                self.enter(address)
        elif address == self.leave[0]:
            self.leave[1]()
            self.leave = None
        self.instructions += 1

    def enter(self, address: int) -> None:
        """Paints the free stack, so that what is left of the paint shows how much the call used."""
        cost, before = self.costs[address], self.instructions
        bottom = self.core.reg_read(arm.UC_ARM_REG_SP) - len(PAINT)
        self.core.mem_write(bottom, PAINT)
        self.arguments[address] = [self.core.reg_read(register) for register in ARGUMENTS]

        def leave() -> None:
            used = len(self.core.mem_read(bottom, len(PAINT)).lstrip(PAINT[:1]))
            cost.instructions = max(cost.instructions, self.instructions - before)
            cost.stack = max(cost.stack, used)

        self.leave = (self.core.reg_read(arm.UC_ARM_REG_LR) & ~1, leave)


def run(command: list[str]) -> str:
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
    if done.returncode != 0:
        sys.exit(f"{command[0]} failed")
    return done.stdout


def measure(source: Path, flags: list[str], scratch: Path) -> dict[str, int]:
    name, compiler = source.stem, COMPILER + flags
    code, alone, program = (str(scratch / file) for file in ["code.o", "alone.elf", "test.elf"])
    run([*compiler, "-c", str(source), "-o", code])
    kept = [f"-Wl,--undefined={name}_{call}" for call in CALLS]
    run([*compiler, code, *kept, f"-Wl,--entry={name}_init", *LINKER, "-o", alone])
    text, data = run(["arm-none-eabi-size", alone]).splitlines()[1].split()[:2]
    test = str(source.with_name(f"{name}_test.c"))
    run([*compiler, code, test, "-Wl,--entry=main", *LINKER, "-o", program])

    board = Board(Path(program))
    predict, update = board.watch(f"{name}_predict"), board.watch(f"{name}_update")
    status = board.call("main", [])
    unobserved = board.watch(f"{name}_update")
    last = board.arguments.get(board.symbols[f"{name}_update"])
    if last is not None:
        board.call(f"{name}_update", [*last[:2], NANS])
    return {
        "status": status,
        "predict": predict.instructions,
        "update": update.instructions,
        "update_unobserved": unobserved.instructions,
        "stack_bytes": max(predict.stack, update.stack),
        "flash_bytes": int(text) + int(data),
    }


def main() -> int:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        results = measure(Path(sys.argv[1]), sys.argv[2:], Path(scratch))
    print(json.dumps(results))
    return results["status"]


if __name__ == "__main__":
    sys.exit(main())
