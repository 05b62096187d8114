"""The `[fix]` table of the settings. Not compiled, because msgspec builds these classes."""

import ipaddress
import os
import re
from decimal import Decimal
from typing import Annotated, Literal

from msgspec import Meta, Struct, field

from crossbook.engine.terms import AwayVenue

Positive = Annotated[int, Meta(ge=1)]
Seconds = Annotated[float, Meta(gt=0, le=86_400)]


def _check_comp_id(comp_id: str) -> None:
    if not re.fullmatch(r"[!-~]{1,64}", comp_id):
        raise ValueError("comp_id must be 1 to 64 printable ASCII characters without spaces")


def _check_networks(networks: tuple[str, ...]) -> None:
    for network in networks:
        try:
            ipaddress.ip_network(network, strict=False)
        except ValueError:
            raise ValueError(f"allow: {network!r} is not a network such as 10.0.0.0/8") from None


def _check_liquidity_codes(codes: dict[str, str]) -> None:
    for venue, code in codes.items():
        if venue not in list(AwayVenue):
            raise ValueError(f"routed_liquidity_codes: {venue!r} is none of {', '.join(AwayVenue)}")
        if not re.fullmatch(r"[!-~]{1,16}", code):
            raise ValueError(
                f"routed_liquidity_codes: {venue} needs 1 to 16 printable ASCII characters "
                "without spaces"
            )


def allows(networks: tuple[str, ...], host: str) -> bool:
    """Whether a host may connect. An empty list allows every host."""
    if not networks:
        return True
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return False
    address = getattr(address, "ipv4_mapped", None) or address
    return any(address in ipaddress.ip_network(network, strict=False) for network in networks)


class SessionSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """One `[[fix.sessions]]` entry. It may hold a password: never journal or serve it."""

    comp_id: str
    mpid: str = ""  # the comp ID, if left out
    firms: tuple[str, ...] = ()  # the other MPIDs that it may trade for; any, if left out
    dialect: Literal["iex", "fix42"] = "iex"
    reset_on_logon: bool = False
    strict: bool = False  # also refuse what FIX or IEX forbids and the venue otherwise lets pass
    cancel_on_disconnect: Literal["continuous", "all", "none"] = "continuous"
    trade_busts: bool = True
    drop_copy_of: tuple[str, ...] = ()  # comp IDs; such a session enters no orders
    password: str = ""
    password_env: str = ""  # the environment variable that holds the password
    allow: tuple[str, ...] = ()
    max_messages_per_second: Annotated[int, Meta(ge=0)] = 0  # 0 is no limit
    max_order_shares: Annotated[int, Meta(ge=0)] = 0  # 0 leaves only the limit in `[rules]`
    max_order_value: Decimal = Decimal(0)  # dollars; 0 is no limit
    max_open_orders: Positive = 1_000_000
    max_hidden_orders: Positive = 25_000  # in one symbol: pegged, hidden, reserve and D-Limit
    max_expiring_orders: Positive = 25_000
    max_refills: Positive = 100_000  # a reserve order's size, divided by the least that it shows
    max_messages_per_day: Positive = 20_000_000  # from the venue to the member
    d_limit_restatements: bool = True
    retail_orders: bool = True  # it is an approved Retail Member Organization
    # In all symbols together, since timers can set them all to work at one instant
    max_total_hidden_orders: Positive = 100_000
    max_total_refills: Positive = 1_000_000

    def __post_init__(self) -> None:
        _check_comp_id(self.comp_id)
        _check_networks(self.allow)
        if not re.fullmatch(r"[!-~]{0,64}", self.mpid):
            raise ValueError("mpid must be at most 64 printable ASCII characters without spaces")
        if not all(re.fullmatch(r"[!-~]{1,64}", firm) for firm in self.firms):
            raise ValueError("each of firms must be 1 to 64 printable ASCII characters, no spaces")
        value = self.max_order_value
        if not value.is_finite() or (value != 0 and not 1 <= value <= 10**14):
            raise ValueError("max_order_value must be from $1 to $100 trillion, or 0 for no limit")
        if self.password and self.password_env:
            raise ValueError("give password or password_env, not both")

    def secret(self) -> str:
        """The password that a Logon must carry, or "" for none."""
        if not self.password_env:
            return self.password
        if not os.environ.get(self.password_env):
            raise ValueError(f"password_env of {self.comp_id}: {self.password_env} is not set")
        return os.environ[self.password_env]

    def __repr__(self) -> str:
        return f"SessionSettings(comp_id={self.comp_id!r}, ...)"


class FixSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    listen: str = "127.0.0.1:9878"
    comp_id: str = "IEXG"
    sessions: tuple[SessionSettings, ...] = ()
    allow: tuple[str, ...] = ()
    tls_cert: str = ""  # PEM files
    tls_key: str = ""
    tls_client_ca: str = ""  # members must then show a certificate that it signed
    max_message_bytes: Annotated[int, Meta(ge=256, le=1 << 20)] = 8192
    max_held_messages: Positive = 10_000
    logon_timeout_seconds: Seconds = 10.0
    unread_timeout_seconds: Seconds = 10.0
    cooldown_factor: Annotated[int, Meta(ge=0, le=10_000)] = 200
    max_excess_bytes_per_second: Annotated[int, Meta(ge=1_024)] = 65_536
    routed_liquidity_codes: dict[str, str] = field(default_factory=dict)  # by away venue
    busy_poll_ms: Annotated[float, Meta(ge=0, le=1_000)] = 1.0

    def __post_init__(self) -> None:
        _check_comp_id(self.comp_id)
        _check_networks(self.allow)
        _check_liquidity_codes(self.routed_liquidity_codes)
        if (self.tls_key or self.tls_client_ca) and not self.tls_cert:
            raise ValueError("tls_key and tls_client_ca need tls_cert")
        named: set[str] = set()
        for session in self.sessions:
            if session.comp_id in named:
                raise ValueError(f"two sessions have the comp_id {session.comp_id}")
            named.add(session.comp_id)
        trading = {session.comp_id for session in self.sessions if not session.drop_copy_of}
        for session in self.sessions:
            for source in session.drop_copy_of:
                if source not in trading:
                    raise ValueError(f"drop_copy_of: {source} is not an order entry session")
