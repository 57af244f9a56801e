"""Runs the `riskbudget` command in this process."""

import json
import shlex
from decimal import Decimal

from typer.testing import CliRunner

from riskbudget.cli import app


def run(command, code=0, stdin=None):
    done = CliRunner().invoke(app, shlex.split(command), input=stdin, catch_exceptions=False)
    assert done.exit_code == code, done.output
    return done


def reply_to(command, exact=False):
    return json.loads(run(f"{command} --format json").stdout, parse_float=Decimal if exact else float)


def rows_of(text):
    """The lines of a printed table, with one space between the cells."""
    return [" ".join(line.split()) for line in text.splitlines()]
