"""Files that are read again for a new day."""

import dataclasses

import pytest
from structlog.testing import capture_logs

from crossbook.inputs.errors import BadInput
from crossbook.venue.settings import rereading
from crossbook.venue.settings.rereading import SettingsReader
from tests.venue.rig import Rig

ALPHA = '[[fix.sessions]]\ncomp_id = "ALPHA"\npassword = "alpha-secret"\nallow = ["10.1.0.0/16"]\n'
BETA = '[[fix.sessions]]\ncomp_id = "BETA"\npassword = "beta-secret"\n'
ALLOW = 'allow = ["10.0.0.0/8"]\n'
SETTINGS = f'symbols = "symbols.csv"\n[fix]\n{ALLOW}{ALPHA}{BETA}max_order_shares = 500\n'
ROWS = [f"S{n},100\n" for n in range(30)]
HEADER = "symbol,round_lot\n"


class Files:
    def __init__(self, folder):
        self.config, self.symbols = folder / "venue.toml", folder / "symbols.csv"
        self.reset()

    def reset(self):
        self.config.write_text(SETTINGS)
        self.symbols.write_text(HEADER + "".join(ROWS))
        self.reader = SettingsReader(self.config, {})
        self.first = self.reader.read()

    def read(self):
        """The settings, and what the log says has changed."""
        with capture_logs() as entries:
            settings = self.reader.read()
        return settings, {k: v for e in entries for k, v in e.items() if isinstance(v, list)}


@pytest.fixture
def files(tmp_path):
    return Files(tmp_path)


def test_wherever_the_settings_are_cut_nothing_is_opened(files):
    accepted = 0
    for length in range(len(SETTINGS) - 1):
        files.config.write_text(SETTINGS[:length])
        try:
            settings, changes = files.read()
        except BadInput:
            continue
        accepted += 1
        assert changes and settings.symbols == files.first.symbols
        assert settings.fix.allow and settings.fix.sessions[0].allow
        assert all(
            each.password and each.max_order_shares in (0, 500) for each in settings.fix.sessions
        )
        files.reset()
    assert accepted == 4  # after either session's last safeguard, with or without the line's end


def test_wherever_the_list_is_cut_few_symbols_go_and_they_are_named(files):
    text, accepted = files.symbols.read_text(), 0
    for length in range(len(text) - 1):
        files.symbols.write_text(text[:length])
        try:
            settings, changes = files.read()
        except BadInput:
            continue
        accepted += 1
        kept = len(settings.symbols)
        assert kept >= 20 and settings.symbols == files.first.symbols[:kept]
        assert changes == {"symbols_removed": [f"S{n}" for n in range(kept, 30)]}
        files.reset()
    assert accepted == 20


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("# nothing yet\n", "it is now empty"),
        (SETTINGS.partition("\n")[2], "no longer names the symbol list"),
        (SETTINGS.partition("[[")[0], "no longer has fix.sessions"),
        (SETTINGS.replace(ALLOW, ""), "no longer has fix.allow"),
        (SETTINGS.replace('password = "alpha-secret"', ""), "ALPHA would need no password"),
        (SETTINGS.replace('allow = ["10.1.0.0/16"]', ""), "ALPHA would be open to any host"),
        (f'{SETTINGS}[[fix.sessions]]\ncomp_id = "NEW"\n', "NEW would need no password"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_safeguard_cannot_be_left_out_and_the_refusal_lasts(files, text, cause):
    files.config.write_text(text)
    for _ in range(2):
        with pytest.raises(BadInput, match=f"venue.toml: .*{cause}.*restart the venue"):
            files.read()
    files.config.write_text(SETTINGS)
    assert files.read() == (files.first, {})
    files.config.write_text(text)
    assert SettingsReader(files.config, {}).read() != files.first  # a start takes it


@pytest.mark.parametrize("name", ["config", "symbols"])
def test_a_missing_file_is_refused(files, name):
    getattr(files, name).unlink()
    with pytest.raises(BadInput, match=r"cannot read it|there is no file"):
        files.read()


def test_a_file_that_is_being_written_is_refused(files, monkeypatch):
    def load_while_writing(*arguments):
        settings = load(*arguments)
        files.symbols.write_text(HEADER + "".join(ROWS))
        return settings

    load = rereading.load_settings
    monkeypatch.setattr(rereading, "load_settings", load_while_writing)
    files.symbols.write_text(HEADER + "".join(ROWS[:-1]))
    with pytest.raises(BadInput, match="changed while it was being read"):
        files.read()


def test_what_is_meant_is_taken_and_named_without_its_values(files):
    edited = SETTINGS.replace(ALLOW, "allow = []\n").replace("alpha-secret", "")
    files.config.write_text(edited.replace("BETA", "GAMMA") + "[rules]\nlock_out_seconds = 5\n")
    files.symbols.write_text(f"{HEADER}S0,10\nNEW,100\n")
    settings, changes = files.read()
    assert (settings.fix.allow, len(settings.symbols)) == ((), 2)
    assert changes.pop("symbols_removed")[-1] == "and 9 more"
    assert changes == {
        "keys": ["fix.allow", "password of session ALPHA", "rules.lock_out_seconds"],
        "sessions_added": ["GAMMA"],
        "sessions_removed": ["BETA"],
        "sessions_opened_without_a_password": ["ALPHA"],
        "symbols_added": ["NEW"],
        "symbols_edited": ["S0"],
    }


def test_symbols_that_a_restart_dropped_are_named_when_they_go(tmp_path):
    rig = Rig(tmp_path).start(clock="2026-01-05T23:00:00", speed=0)
    rig.kill()
    rig.settings = dataclasses.replace(rig.settings, symbols=rig.settings.symbols[:2])
    rig.start()
    with capture_logs() as entries:
        rig.jump("2026-01-06T01:00:00")
    rig.kill()
    assert [entry["symbols"] for entry in entries if "symbols" in entry] == [["ZVZZT", "ZXIET"]]


def test_a_file_that_was_empty_from_the_start_may_stay_so(files):
    files.config.write_text("")
    files.reader = SettingsReader(files.config, {})
    assert files.reader.read() == files.read()[0]
