"""Finds a Dask scheduler's address, in a file that the scheduler may still have to write."""

import json
import os
import re
import time

from .._errors import ScelineError
from .._notes import Notes, RunNote

_WAIT_SECONDS, _QUIET_SECONDS = 30, 3


def scheduler_address(where: str, notes: Notes) -> str:
    """`where` if it is an address, or else the one in that scheduler file. A long wait gets a note."""
    if not os.path.isfile(where) and re.search(r"^[\w+]+://|^[^/]*:\d+$", where):
        return where
    started = time.monotonic()
    while not (address := _address_in(where)):
        waited = time.monotonic() - started
        if waited > _WAIT_SECONDS:
            raise ScelineError(f"no Dask scheduler wrote the file {where} within {_WAIT_SECONDS} s")
        if waited > _QUIET_SECONDS:
            notes.remark(RunNote.WAITING_FOR_CLUSTER, f"the scheduler file {where} is not written yet: waiting for it")
        time.sleep(0.05)
    return address


def _address_in(path: str) -> str | None:
    """None while the file is missing or half written."""
    try:
        with open(path, "rb") as file:
            text = file.read(1 << 26)
        address = json.loads(text).get("address") if text.lstrip()[:1] in b"{" else None
    except (FileNotFoundError, ValueError):
        return None
    if not isinstance(address, str):
        raise ScelineError(f"{path} is not a Dask scheduler file")
    return address
