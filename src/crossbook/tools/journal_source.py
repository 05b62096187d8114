"""Where a command finds a day: in a file, a data folder, or a replicated journal."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from crossbook.inputs.errors import BadInput, within
from crossbook.inputs.values import parse_date
from crossbook.venue.journal.store import SUFFIX


@contextmanager
def local_path(source: Path, date: str | None) -> Iterator[tuple[Path, str]]:
    """A path to read, and what to call it if it is only a copy.

    A settings file or a NATS URL stands for its stream. `date` picks a stream's or a folder's day.
    """
    with within("--date"):
        date = None if date is None else parse_date(date).isoformat()
    url = re.fullmatch(r"(nats|tls):/(.+)", str(source))  # a Path keeps one slash of the two
    if not url and source.suffix.lower() != ".toml":
        yield source / f"{date}{SUFFIX}" if date and source.is_dir() else source, ""
        return
    from crossbook.venue.cluster import need_nats
    from crossbook.venue.settings import load_settings

    if url:
        settings = load_settings(overrides={"journal": {"nats": [f"{url[1]}://{url[2]}"]}})
    else:
        settings = load_settings(source)
    if not settings.journal.nats:
        raise BadInput(f"{source}: journal.nats is empty; name the data folder instead")
    if settings.cluster.partitions and not settings.cluster.partition:
        names = " or ".join(each.name for each in settings.cluster.partitions)
        advice = f"set CROSSBOOK_CLUSTER_PARTITION to {names}"
        raise BadInput(f"{source}: each partition has a stream; {advice}")
    need_nats()
    from crossbook.venue.cluster.fetch import fetch_day

    name = f"stream {settings.stream}"
    with tempfile.TemporaryDirectory(prefix="crossbook-") as folder:
        copy = Path(folder, f"day{SUFFIX}")
        fetch_day(settings, date, copy)
        try:
            yield copy, name
        except BadInput as error:
            raise BadInput(str(error).replace(str(copy), name)) from None
