"""Sending a message to the clipboard, or typing it into the program that has the focus. Each gives why it failed."""

import os
import shutil
import subprocess

import pyperclip

_APPLE = 'tell application "System Events" to keystroke (item 1 of argv)'
_WINDOWS = (
    "Add-Type -AssemblyName System.Windows.Forms; [Console]::InputEncoding = [Text.Encoding]::UTF8; "
    "[Windows.Forms.SendKeys]::SendWait(([Console]::In.ReadToEnd() -replace '[+^%~(){}\\[\\]]', '{$0}'))"
)


def to_clipboard(message: str) -> str | None:
    try:
        pyperclip.copy(message)
    except (pyperclip.PyperclipException, OSError):
        return "there is no clipboard; on Linux, install xclip or wl-clipboard"
    return None


def type_out(message: str) -> str | None:
    """A message is one line, so Enter is never pressed."""
    commands = [
        *[["wtype", "-"]] * bool(os.environ.get("WAYLAND_DISPLAY")),
        ["xdotool", "type", "--clearmodifiers", "--file", "-"],
        ["osascript", "-e", "on run argv", "-e", _APPLE, "-e", "end run", "--", message],
        ["powershell", "-NoProfile", "-Command", _WINDOWS],
    ]
    if (
        command := next((command for command in commands if shutil.which(command[0])), None)
    ) is None:
        return "no program for it was found; on Linux, install xdotool or wtype"
    try:
        done = subprocess.run(command, input=message.encode(), capture_output=True, timeout=60)
    except (OSError, subprocess.SubprocessError) as error:
        return str(error)
    return (
        (done.stderr.decode(errors="replace").strip().split("\n")[0] or "it was refused")
        if done.returncode
        else None
    )
