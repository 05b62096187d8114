"""The engine under test: a QuickFIX initiator. Put your own engine in its place.

It has a process of its own, as a real one would. Each line of its input is a JSON object of the
tags to send. Each line of its output is [what happened, the message].
"""

import json
import os
import sys

import quickfix


def say(what, message=None):
    line = json.dumps([what, "" if message is None else message.toString()])
    os.write(sys.stdout.fileno(), f"{line}\n".encode())


class Application(quickfix.Application):
    def onCreate(self, session):
        self.session = session

    def onLogon(self, session):
        say("logon")

    def onLogout(self, session):
        say("logout")

    def toAdmin(self, message, session):
        pass

    def fromAdmin(self, message, session):
        pass

    def toApp(self, message, session):
        pass

    def fromApp(self, message, session):
        say("report", message)


def main(config):
    application = Application()
    settings, store = quickfix.SessionSettings(config), quickfix.MemoryStoreFactory()
    initiator = quickfix.SocketInitiator(application, store, settings)
    initiator.start()
    for line in sys.stdin:
        message = quickfix.Message()
        for tag, value in json.loads(line).items():
            (message.getHeader() if tag == "35" else message).setField(int(tag), str(value))
        message.setField(quickfix.TransactTime())
        quickfix.Session.sendToTarget(message, application.session)
    os._exit(0)  # QuickFIX's Python binding may crash in an ordinary exit


if __name__ == "__main__":
    main(sys.argv[1])
