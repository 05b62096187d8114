from crossbook import Simulation, Strategy

LISTING = {"at": "07:00:00", "do": "list", "symbol": "AAA", "previous_close": "10.00"}


def line(at, do, symbol="AAA", **fields):
    return {"at": at, "do": do, "symbol": symbol, **fields}


def order(at, id, side, qty, price=None, **fields):
    return line(at, "order", id=id, side=side, qty=qty, price=price, **fields)


QUOTED = [
    LISTING,
    order("09:45:00", "bid", "buy", 500, "9.99"),
    order("09:45:00", "ask", "sell", 500, "10.01"),
]


def scripted(*lines, **arguments):
    """A bid of 9.99 and an offer of 10.01, for 500 shares each, and then these lines."""
    arguments = {"start": "10:00:00", "end": "10:01:00"} | arguments
    return Simulation(scenario=[*QUOTED, *lines], **arguments)


def strategy(**callbacks):
    """It also writes down each message that it is shown, with the time at which it came."""

    def noting(name):
        def callback(self, *arguments):
            self.seen.append((name, self.now, *arguments))
            if name in callbacks:
                callbacks[name](self, *arguments)

        return callback

    methods = {name: noting(name) for name in vars(Strategy) if name.startswith("on_")}
    made = type("Mine", (Strategy,), methods)()
    made.seen = []
    return made


def seen(mine, name):
    return [each[-1] for each in mine.seen if each[0] == name]


def rows(table, *names):
    return list(zip(*[table[name] for name in names], strict=True))
