"""Which rule each command of the operator or the away market goes to."""

from crossbook.engine.commands.operator import (
    AwayQuote,
    AwaySale,
    BackupClose,
    BreakAwaySale,
    Contingency,
    Halt,
    Hold,
    Ipo,
    Pause,
    Reschedule,
    Resume,
    RunAuction,
    SetBands,
    SetRoundLot,
    SetShortSaleTest,
    Underwriter,
    Unstable,
)
from crossbook.engine.control import (
    away_market,
    contingency,
    halts,
    ipo,
    listing,
    rescheduling,
    resumption,
)
from crossbook.engine.reasons import Reason
from crossbook.engine.record import Command
from crossbook.engine.symbol.security import Security


def operate(security: Security, command: Command) -> Reason | None:
    """Apply a command to one symbol. Returns why it is refused, or None."""
    if isinstance(command, AwayQuote):
        return away_market.away_quote(security, command)
    if isinstance(command, AwaySale):
        return away_market.away_sale(security, command)
    if isinstance(command, Unstable):
        return away_market.unstable(security, command)
    if isinstance(command, SetBands):
        return away_market.supply_bands(security, command)
    if isinstance(command, BreakAwaySale):
        return away_market.break_sale(security, 0, command.sale_id)
    if isinstance(command, BackupClose):
        return away_market.backup_close(security, command.price)
    if isinstance(command, SetShortSaleTest):
        away_market.short_sale_test(security, command.on)
        return None
    if isinstance(command, SetRoundLot):
        return listing.set_round_lot(security, command.shares)
    if isinstance(command, Halt):
        return halts.declare_halt(security, command.reason)
    if isinstance(command, Resume):
        return resumption.resume(security, command.match)
    if isinstance(command, Pause):
        return halts.pause(security, command.band)
    if isinstance(command, Hold):
        return halts.hold(security)
    if isinstance(command, Ipo):
        return ipo.schedule_ipo(security, command)
    if isinstance(command, Underwriter):
        return ipo.underwrite(security, command)
    if isinstance(command, Contingency):
        return contingency.declare_contingency(security, command)
    if isinstance(command, Reschedule):
        return rescheduling.reschedule(security, command.auction, command.match)
    assert isinstance(command, RunAuction), command
    return resumption.run_late(security)
