"""A QuickFIX initiator in a process of its own, because quickfix-py may crash on exit.

Each line in is a JSON object of tags to send. Each line out is [what, detail].
"""

import json
import os
import sys

import quickfix


def say(what, detail=None):
    os.write(1, json.dumps([what, detail]).encode() + b"\n")


class Application(quickfix.Application):
    def onCreate(self, session):
        pass

    def onLogon(self, session):
        say("logon")

    def onLogout(self, session):
        say("logout")

    def toAdmin(self, message, session):
        say("to_admin", message.toString())

    def fromAdmin(self, message, session):
        say("from_admin", message.toString())

    def toApp(self, message, session):
        pass

    def fromApp(self, message, session):
        say("from_app", message.toString())


def main(config, comp_id, target, storage):
    settings = quickfix.SessionSettings(config)
    application = Application()
    if storage == "files":  # as in QuickFIX's own examples
        store, log = quickfix.FileStoreFactory(settings), quickfix.FileLogFactory(settings)
        initiator = quickfix.SocketInitiator(application, store, settings, log)
    else:
        store = quickfix.MemoryStoreFactory()
        initiator = quickfix.SocketInitiator(application, store, settings)
    initiator.start()
    session = quickfix.SessionID("FIX.4.2", comp_id, target)
    for line in sys.stdin:
        message = quickfix.Message()
        for tag, value in json.loads(line).items():
            (message.getHeader() if tag == "35" else message).setField(int(tag), str(value))
        message.setField(quickfix.TransactTime())
        quickfix.Session.sendToTarget(message, session)
    os._exit(0)


if __name__ == "__main__":
    main(*sys.argv[1:])
