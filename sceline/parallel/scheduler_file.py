"""Finds a Dask scheduler's address, in a file that the scheduler may still have to write."""

import json
import os
import re
import time

from .._errors import ScelineError
from .._notes import Notes, RunNote

_TIMEOUT_SECONDS = 30
_NOTE_AFTER_SECONDS = 3
_POLL_SECONDS = 0.05
_MAX_READ_BYTES = 1 << 26
_ADDRESS_PATTERN = r"^[\w+]+://|^[^/]*:\d+$"  # protocol://... or host:port


def scheduler_address(where: str, notes: Notes) -> str:
    """`where` if it is an address, or else the address in the scheduler file of that name. A long wait gets a note."""
    if not os.path.isfile(where) and re.search(_ADDRESS_PATTERN, where):
        return where
    started = time.monotonic()
    while not (address := _read_address(where)):
        waited = time.monotonic() - started
        if waited > _TIMEOUT_SECONDS:
            raise ScelineError(f"no Dask scheduler wrote the file {where} within {_TIMEOUT_SECONDS} s")
        if waited > _NOTE_AFTER_SECONDS:
            notes.remark(RunNote.WAITING_FOR_CLUSTER, f"the scheduler file {where} is not written yet: waiting for it")
        time.sleep(_POLL_SECONDS)
    return address


def _read_address(path: str) -> str | None:
    """The address in a scheduler's JSON file; None while the file is missing, empty or half written."""
    try:
        with open(path, "rb") as file:
            text = file.read(_MAX_READ_BYTES)
        may_be_json_object = text.lstrip()[:1] in (b"", b"{")
        address = json.loads(text).get("address") if may_be_json_object else None
    except FileNotFoundError, ValueError:
        return None
    if not isinstance(address, str):
        raise ScelineError(f"{path} is not a Dask scheduler file")
    return address
