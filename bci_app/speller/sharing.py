"""Sending a message to the clipboard, or typing it into the program that has the focus."""

import os
import shutil
import subprocess

import pyperclip

TYPING_TIMEOUT_SECONDS = 60

_APPLESCRIPT = 'tell application "System Events" to keystroke (item 1 of argv)'
_POWERSHELL = (
    "Add-Type -AssemblyName System.Windows.Forms; "
    "[Console]::InputEncoding = [Text.Encoding]::UTF8; "
    "[Windows.Forms.SendKeys]::SendWait("
    "([Console]::In.ReadToEnd() -replace '[+^%~(){}\\[\\]]', '{$0}'))"
)
"""Types its standard input, with braces around each character that SendKeys takes as a command."""


def to_clipboard(message: str) -> str | None:
    """Copy `message` to the clipboard. Returns why that failed, or None if it worked."""
    try:
        pyperclip.copy(message)
    except (pyperclip.PyperclipException, OSError):
        return "there is no clipboard; on Linux, install xclip or wl-clipboard"
    return None


def type_out(message: str) -> str | None:
    """Type `message` into the focused window. Returns why that failed, or None if it worked.

    A message is one line, so Enter is never pressed.
    """
    command = _typing_command(message)
    if command is None:
        return "no program for it was found; on Linux, install xdotool or wtype"
    try:
        done = subprocess.run(
            command, input=message.encode(), capture_output=True, timeout=TYPING_TIMEOUT_SECONDS
        )
    except (OSError, subprocess.SubprocessError) as error:
        return str(error)
    if done.returncode == 0:
        return None
    first_line = done.stderr.decode(errors="replace").strip().split("\n")[0]
    return first_line or "it was refused"


def _typing_command(message: str) -> list[str] | None:
    """The command of the first installed program that can type, or None if there is none."""
    commands = [
        ["xdotool", "type", "--clearmodifiers", "--file", "-"],
        ["osascript", "-e", "on run argv", "-e", _APPLESCRIPT, "-e", "end run", "--", message],
        ["powershell", "-NoProfile", "-Command", _POWERSHELL],
    ]
    if os.environ.get("WAYLAND_DISPLAY"):
        commands.insert(0, ["wtype", "-"])
    return next((command for command in commands if shutil.which(command[0])), None)
