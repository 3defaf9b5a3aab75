"""The list of commands. It is plain text, so that showing it imports none of them."""

from typing import NamedTuple


class Command(NamedTuple):
    """What a command is for, and the arguments of one use of it."""

    summary: str
    example: str


_JOBS = {
    "Try it": {
        "demo": Command("Stream, record and analyse a simulated fatigue trial.", "-o demo"),
        "simulate": Command("Write a simulated recording.", "-o trial.bdf --duration 30"),
    },
    "Record": {
        "devices": Command("List serial ports and nearby BLE boards.", "--scan 5"),
        "monitor": Command("Watch a board live.", "emu:"),
        "impedance": Command("Measure each electrode's impedance.", "emu:"),
        "record": Command("Record into a BDF+ file.", "emu: -o trial.bdf --duration 10"),
        "run": Command("Take a subject through a protocol.", "nmi emu: --subject S01 -o trials"),
        "merge": Command(
            "Put the recordings of several boards on one time base.",
            "trial.1.bdf trial.2.bdf -o trial.bdf",
        ),
    },
    "Analyse": {
        "info": Command("Describe a recording or a board.", "trial.bdf"),
        "view": Command("Look through a recording, and choose what to analyse.", "trial.bdf"),
        "analyse": Command("Tell whether the muscle fatigued.", "trial.bdf -o results"),
        "compare": Command("Compare before and after.", "before.bdf after.bdf -o change"),
        "study": Command("Analyse a table of recordings as a group.", "trials/study.csv -o group"),
        "convert": Command("Write a recording in another format.", "trial.bdf trial.mat"),
    },
    "Build and test a board": {
        "check": Command("Test a board against the protocol, and measure it.", "emu:"),
        "agree": Command(
            "Hold a prototype's recording against a reference's.", "proto.bdf lab.c3d -o agreement"
        ),
        "emulate": Command("Serve an emulated board.", "trial.bdf --fault drop:p=0.05"),
        "scenarios": Command("Run scenario files against the emulator.", "examples/scenarios"),
        "decode": Command("Print a wire capture as frames.", "trial.cap"),
        "flash": Command("Install the firmware on a MicroPython board.", "COM5 --board pico2w"),
    },
    "Ask for help": {"about": Command("Print what a bug report needs.", "--json")},
}
COMMANDS = {name: command for job in _JOBS.values() for name, command in job.items()}


def overview() -> str:
    """Return the text of `myowire --help`."""
    lines = [
        "Usage: myowire COMMAND [OPTIONS]",
        "",
        "Record surface EMG from a custom board, and analyse muscle fatigue.",
        "The address emu: is an emulated board with a simulated muscle.",
    ]
    for job, commands in _JOBS.items():
        lines += ["", f"{job}:"]
        for name, command in commands.items():
            lines.append(f"  {name:<11}{command.summary}")
            lines.append(f"  {'':<11}  myowire {name} {command.example}")
    lines += [
        "",
        "'myowire COMMAND --help' lists a command's options; --version gives the version.",
    ]
    return "\n".join(lines)
