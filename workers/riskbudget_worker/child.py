"""What the supervisor runs: `python -m riskbudget_worker.child api FD` or `... worker`."""

import sys
from importlib import import_module

from riskbudget.logs import configure_logs
from riskbudget.settings import Settings
from riskbudget_worker.orphans import die_with_parent

_ROLES = {"api": "riskbudget.api.server", "worker": "riskbudget_worker.worker"}

if __name__ == "__main__":
    die_with_parent()
    role, *arguments = sys.argv[1:]
    settings = Settings.from_parent()
    configure_logs(role, settings.log_level)
    import_module(_ROLES[role]).run(settings, *arguments)  # only the one: the API must not load the solver
