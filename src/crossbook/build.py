"""Which modules are compiled, and the guard that keeps stale binaries from shadowing source."""

import os
import sys
import zlib
from importlib.machinery import SOURCE_SUFFIXES, FileFinder, SourceFileLoader
from pathlib import Path

COMPILED = (
    "engine/**/*.py",
    "gateway/**/*.py",
    "inputs/jsontext.py",
    "inputs/values.py",
    "marketdata/codes.py",
    "marketdata/columns.py",
    "marketdata/fields.py",
    "marketdata/gapfill.py",
    "marketdata/publisher.py",
    "marketdata/render.py",
    "marketdata/runs.py",
    "marketdata/scanner.py",
    "marketdata/sinks.py",
    "marketdata/stream.py",
    "marketdata/transport.py",
    "marketdata/view.py",
    "scenario/commands.py",
    "scenario/json_lines.py",
    "scenario/reader.py",
    "simulation/offline.py",
    "simulation/orders.py",
    "simulation/history/*.py",
    "simulation/market/*.py",
    "tools/day_summary.py",
    "venue/core/clock.py",
    "venue/core/clock_following.py",
    "venue/core/host_clock.py",
    "venue/core/market_day.py",
    "venue/core/outages.py",
    "venue/core/trading_day.py",
    "venue/core/venue_core.py",
    "venue/journal/contents.py",
    "venue/journal/frames.py",
    "venue/journal/history.py",
    "venue/journal/scan.py",
    "venue/journal/steps.py",
    "venue/core/recovery.py",
    "venue/core/sequencer.py",
    "venue/core/stats.py",
    "venue/server/web/board.py",
    "venue/server/web/documents.py",
    "venue/server/web/trail.py",
)
NOT_COMPILED = (
    "__init__.py", "operator.py", "client.py", "client_session.py", "dictionary.py",
    "handshakes.py", "ports.py", "guards.py", "saved.py", "server.py", "settings.py", "tls.py",
)  # fmt: skip
STAMP = "native.stamp"
SWITCH = "CROSSBOOK_INTERPRETED"


def compiled_sources(package: Path) -> list[Path]:
    found = {path for pattern in COMPILED for path in package.glob(pattern)}
    return sorted(path for path in found if path.name not in NOT_COMPILED)


def fingerprint(package: Path) -> str:
    checksum = 0
    for path in compiled_sources(package):
        checksum = zlib.crc32(path.read_bytes(), checksum)
    return f"{checksum:08x}"


def choose_build(package: Path) -> str:
    """Make imports ignore the binaries unless they match the source. Says which will run."""
    stamp = package / STAMP
    if os.environ.get(SWITCH):
        build = f"interpreted: {SWITCH} is set"
    elif not stamp.exists():
        build = "interpreted"
    elif stamp.read_text() != fingerprint(package):
        build = "interpreted: the source changed since it was compiled"
    else:
        return "compiled"

    def source_only(folder: str) -> FileFinder:
        if not Path(folder).is_relative_to(package):
            raise ImportError(folder)
        return FileFinder(folder, (SourceFileLoader, SOURCE_SUFFIXES))

    sys.path_hooks.insert(0, source_only)
    return build


if __name__ == "__main__":  # the Makefile rebuilds when one of these changes
    print(*[os.path.relpath(path) for path in compiled_sources(Path(__file__).parent)])
