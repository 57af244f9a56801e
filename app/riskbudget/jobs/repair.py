"""Mends a data folder that the embedded server cannot load, by going back to the last write before the damage."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import time
from pathlib import Path

from riskbudget.jobs import disk, journal
from riskbudget.jobs.embedded import EmbeddedServer, embedded_server
from riskbudget.settings import Settings, StartError

_UNKNOWN_COMMAND = re.compile(rb"unknown command '(.*?)', with args")
_POLL_SECONDS = 0.02


def repair_store(settings: Settings) -> str:
    """What was done, for the operator."""
    folder = settings.data_dir.expanduser().resolve()
    if not journal.manifest(folder).parent.is_dir():
        raise StartError(f"{folder} holds no jobs; pass the service's --data-dir")
    with embedded_server(settings) as server:
        try:
            return _repair(server)
        except OSError as error:
            raise StartError(f"cannot mend the files in {folder}: {error.strerror}") from None


def _repair(server: EmbeddedServer) -> str:
    folder, files = server.folder, journal.manifest(server.folder).parent
    server.prepare()
    if _loads(server):
        return f"The files in {folder} load, so the service can start."
    if disk.is_full(folder):
        raise StartError(server.why_not_started())
    copies = journal.keep_copies(folder, files.iterdir())
    if (newest := journal.newest_file(folder)) is not None:
        size = newest.stat().st_size
        _cut_at_broken_syntax(server, newest)
        while not (loads := _loads(server)) and _cut_at_unknown_command(server, newest):
            pass
        if loads:
            return (
                f"Cut the last {size - newest.stat().st_size:,} of {size:,} bytes from {newest.name}, "
                f"so the service can start. The files as they were are in {copies}.\n"
                "Jobs that were submitted after the damage are lost. Those that ended after it run again."
            )
        shutil.copy2(copies / newest.name, newest)
    shutil.rmtree(copies)
    advice = f"Restore {files} from a backup, or move it away to start with no jobs. Nothing was changed."
    raise StartError("\n".join(["the damage is not where it can be cut out:", *server.last_words(), advice]))


def _loads(server: EmbeddedServer) -> bool:
    with subprocess.Popen(server.command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            while process.poll() is None:
                if server.answers():
                    return True
                time.sleep(_POLL_SECONDS)
            return False
        finally:
            process.terminate()


def _cut_at_broken_syntax(server: EmbeddedServer, path: Path) -> None:
    """Started under this name, the server's program is its own checker. It asks before it cuts.

    It is given the one file, since with the manifest it would take a sound snapshot of Valkey 9 for damage.
    """
    command = ["valkey-check-aof", "--fix", str(path)]
    subprocess.run(command, executable=server.command[0], input=b"y\n", capture_output=True, check=False)


def _cut_at_unknown_command(server: EmbeddedServer, path: Path) -> bool:
    """The checker passes a command whose name is garbled, but the server names it as it stops."""
    if not (found := _UNKNOWN_COMMAND.search("\n".join(server.last_words()).encode(errors="surrogateescape"))):
        return False
    if command := re.search(rb"\*\d+\r\n\$\d+\r\n%b\r\n" % re.escape(found[1]), path.read_bytes()):
        os.truncate(path, command.start())
    return command is not None
