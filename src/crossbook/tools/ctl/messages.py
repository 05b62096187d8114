"""`crossbook ctl messages`: a session's FIX messages, for a person or as JSON Lines."""

import shutil
import sys
import time
from collections.abc import Callable, Iterator
from typing import Final

from crossbook.inputs import jsontext
from crossbook.scenario.wording import Fields, printable
from crossbook.tools.ctl.client import Unreachable

_POLL_SECONDS: Final = 0.2
_MOST_PAGES: Final = 20  # more than a log keeps, so that a busy session cannot keep `ctl` running
_INDENT: Final = "    "
# BeginString, BodyLength, CheckSum, MsgType, the comp IDs and SendingTime. They are alike in every
# message, and are shown only with a problem.
_ROUTINE_TAGS: Final = (8, 9, 10, 35, 49, 52, 56)
_MSG_SEQ_NUM: Final = 34


def show_messages(page: Callable[[int], Fields], follow: bool, json: bool) -> bool:
    """`page` gives the messages after a number. Says whether there were any."""
    after = 0
    for answer in _followed(page) if follow else _kept(page):
        if answer["missed"]:
            print(f"({answer['missed']:,} messages are no longer kept)", file=sys.stderr)
        for message in answer["messages"]:
            print(jsontext.encode(message) if json else "\n".join(message_lines(message)))
        sys.stdout.flush()
        after = answer["next"]
    return after > 0


def _kept(page: Callable[[int], Fields]) -> Iterator[Fields]:
    after = 0
    for _ in range(_MOST_PAGES):
        yield (answer := page(after))
        if not answer["messages"]:
            return
        after = answer["next"]


def _followed(page: Callable[[int], Fields]) -> Iterator[Fields]:
    """It waits for a venue that has gone, and starts again with the new process's first message."""
    answer = page(0)
    while True:
        yield answer
        if not answer["messages"]:
            time.sleep(_POLL_SECONDS)
        run, answer = answer["run"], _patiently(page, answer["next"])
        if answer["run"] != run:
            print("(the venue has restarted)", file=sys.stderr)
            answer = _patiently(page, 0)


def _patiently(page: Callable[[int], Fields], after: int) -> Fields:
    told = False
    while True:
        try:
            return page(after)
        except Unreachable:
            if not told:
                told = True
                print("(the venue does not answer; waiting for it)", file=sys.stderr)
            time.sleep(_POLL_SECONDS)


def message_lines(message: Fields) -> Iterator[str]:
    fields = message["fields"]
    number = next((f" #{each['value']}" for each in fields if each["tag"] == _MSG_SEQ_NUM), "")
    yield f"{message['time'][11:23]} {message['direction']:<3} {message['name']}{printable(number)}"
    if message["problem"]:
        yield f"  ! {printable(message['problem'])}"
        if message["text"]:
            yield f"  ! {printable(message['text'])}"
    if len(fields) > 1:  # or the text has said it all
        shown = [each for each in fields if each["tag"] not in (*_ROUTINE_TAGS, _MSG_SEQ_NUM)]
        yield from _filled([printable(_field_text(each)) for each in shown])


def _field_text(field: Fields) -> str:
    name = f"{field['name']}({field['tag']})" if field["name"] else field["tag"]
    meaning = f" [{field['meaning']}]" if field["meaning"] else ""
    return f"{name}={field['value']}{meaning}"


def _filled(words: list[str]) -> Iterator[str]:
    """Lines as wide as the terminal, which break only between fields."""
    width, line = shutil.get_terminal_size((100, 24)).columns, ""
    for word in words:
        if line and len(line) + len(word) + 2 > width:
            yield line
            line = ""
        line += f"  {word}" if line else _INDENT + word
    if line:
        yield line
