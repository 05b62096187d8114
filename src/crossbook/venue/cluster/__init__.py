"""The replicated journal on NATS JetStream, with a primary and its standbys.

Only this package imports nats-py. Call `need_nats` before importing any of its modules.
"""

from importlib.util import find_spec

from crossbook.inputs.errors import BadInput


def need_nats() -> None:
    if find_spec("nats") is None:
        raise BadInput(
            "journal.nats: it needs nats-py; install the nats extra: pip install '.[nats]'"
        )
