"""The framer and the codec, against simplefix and the standard library."""

import random
from datetime import UTC, datetime
from decimal import Decimal

import pytest
import simplefix

from crossbook.gateway import dictionary
from crossbook.gateway.codec import tags, values
from crossbook.gateway.codec.fields import FIELDS
from crossbook.gateway.codec.framing import GARBLED, TOO_LONG, Framer, frame, split_frames
from tests.gateway.support import LIMIT, WALL, encode, stamp, wrap

HEADER = [(49, "MEMBER1"), (56, "IEXG"), (34, 2), (52, stamp(WALL))]
BEAT = encode([(35, "0"), *HEADER])
ORDER = encode([(35, "D"), *HEADER, (11, "a"), *LIMIT.items(), (60, stamp(WALL))])
RAW = b"x\x0110=123\x018=FIX.4.2\x01"
LOGON = encode([(35, "A"), *HEADER, (108, 30), (95, len(RAW)), (96, RAW)])


def read(pieces, limit=8192):
    framer, found = Framer(limit), []
    for piece in pieces:
        framer.feed(piece)
        while (message := framer.next()) is not None:
            found.append(message)
        assert len(framer.data) < limit
    return found


def fields(message):
    return {tag: message.get(tag) for tag in FIELDS if message.has(tag)}


def good(pieces):
    return [fields(message) for message in read(pieces) if message is not GARBLED]


def by_simplefix(data):
    parser = simplefix.FixParser()
    parser.append_buffer(data)
    pairs = parser.get_message().pairs[2:-1]
    return {int(tag): value.decode("latin-1") for tag, value in pairs}


def test_random_messages_are_read_and_written_as_simplefix_does():
    rng = random.Random(1)
    for _ in range(300):
        text = bytes(rng.choices(range(2, 256), k=rng.randint(1, 900)))
        body = [(11, rng.random()), (58, text), (60, stamp(WALL)), *LIMIT.items()]
        rng.shuffle(body)
        data = encode([(35, "D"), *rng.sample(HEADER, 4), *body])
        [message] = read([data])
        assert (fields(message), message.reject) == (by_simplefix(data), None)
        ours = "".join(f"{tag}={value}\x01" for tag, value in by_simplefix(data).items())
        assert frame("", ours) == data
        assert split_frames(data * 2) == [ours, ours]


@pytest.mark.parametrize(
    "garbage",
    [
        b"",
        b"GET / HTTP/1.1\r\n\r\n8=FI",
        ORDER[:-4] + b"%03d\x01" % ((int(ORDER[-4:-1]) + 1) % 256),
        ORDER[:40],
        ORDER.replace(b"\x019=1", b"\x019="),
        ORDER.replace(b"\x019=", b"\x019=4"),
        ORDER.replace(b"\x019=", b"\x019=999999999"),
        ORDER.replace(b"\x019=", b"\x019=-"),
        wrap(b"34=2\x0135=0\x01"),
        wrap(b"35=0\x014x=2\x01"),
        wrap(b"35=0\x01\x01"),
        wrap(b"35=0\x0110=000\x0134=2\x01"),
        b"35=0\x01" + BEAT.replace(b"35=0\x01", b""),
    ],
    ids=range(13),
)
def test_a_split_at_any_byte_gives_the_same_messages(garbage):
    stream = ORDER + garbage + BEAT + LOGON + garbage + ORDER
    expected = [by_simplefix(each) for each in (ORDER, BEAT, LOGON, ORDER)]
    for cut in range(len(stream) + 1):
        assert good([stream[:cut], stream[cut:]]) == expected, cut
    assert good(bytes([byte]) for byte in stream) == expected


def test_the_longest_message_is_exactly_the_limit():
    assert read([ORDER], len(ORDER))[0].type == "D"
    assert read([ORDER], len(ORDER) - 1)[0] is TOO_LONG


def test_an_endless_message_is_not_buffered():
    found = read([b"8=FIX.4.2\x019=999999\x0135=D\x0158=", *[b"x" * 1000] * 100])
    assert found[0] is TOO_LONG


@pytest.mark.parametrize("text", ["10", "10.", "10.50000", ".5", "0.0001", "007.25", "999999.99"])
def test_prices_are_exact(text):
    assert values.is_number(text, 1)
    assert values.read_price(text) == Decimal(text) * 10_000


def test_numbers_that_are_not_prices_or_sizes():
    assert not any(values.is_number(t, 1) for t in ["", ".", "-", "+1", "1e3", "1.2.3", " 1", "²"])
    assert values.read_price("10.00001") == values.TOO_FINE
    assert values.read_price("-1") == values.read_price("-.5") == values.INVALID
    assert values.read_price("9" * 40) == values.read_shares("9" * 40) == values.TOO_LARGE
    assert [values.read_shares(text) for text in ("100.0", "100.5")] == [100, values.INVALID]


def test_timestamps():
    second = int(datetime(2024, 2, 29, 23, 59, 58, tzinfo=UTC).timestamp()) * 10**9
    for decimals, ns in [("", 0), (".123", 123 * 10**6), (".000123", 123_000), (".000000123", 123)]:
        assert values.read_timestamp(f"20240229-23:59:58{decimals}") == second + ns
    assert values.Stamper().stamp(second + 7_999_999) == "20240229-23:59:58.007"
    wrong = ["", "20230229-10:00:00", "20240229-24:00:00", "20240229 10:00:00", "2024022-910:00:00"]
    wrong += [f"20240229-10:00:00{tail}" for tail in (".", ".1", ".12x", ",123", "Z")]
    assert {values.read_timestamp(text) for text in wrong} == {values.INVALID}


def test_an_average_price_keeps_six_decimals():
    assert values.average_text(100 * 100_000 + 200 * 100_100, 300) == "10.006667"
    assert values.average_text(100 * 100_000 + 100 * 100_100, 200) == "10.005"


def test_the_shipped_dictionary_is_current():
    assert dictionary.SHIPPED.read_text() == dictionary.generate(), (
        f"run: python -m crossbook.gateway.dictionary > {dictionary.SHIPPED}"
    )


def test_each_named_tag_has_its_fields_name():
    named = {name: tag for name, tag in vars(tags).items() if name.isupper()}
    assert len(named) > 50
    for name, tag in named.items():
        assert name.replace("_", "") == FIELDS[tag].name.upper()
