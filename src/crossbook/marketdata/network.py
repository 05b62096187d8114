"""Finds the UDP payload in a captured frame."""

from typing import Final

ETHERNET: Final = 1
# What precedes the IP header: BSD loopback, Ethernet, raw IP, and Linux's two "any" devices.
LINK_BYTES: Final = {0: 4, ETHERNET: 14, 101: 0, 228: 0, 113: 16, 276: 20}
VLAN_TAGS: Final = (b"\x81\x00", b"\x88\xa8")
IP_TYPES: Final = (b"\x08\x00", b"\x86\xdd")
UDP: Final = 17


def udp_payload(frame: bytes, link: int) -> tuple[int, bytes]:
    """Where it starts, and its bytes. There are none unless the frame is one whole datagram."""
    at = LINK_BYTES.get(link, len(frame))
    if link == ETHERNET:
        while frame[at - 2 : at] in VLAN_TAGS:
            at += 4
        if frame[at - 2 : at] not in IP_TYPES:
            return 0, b""
    if len(frame) < at + 20:
        return 0, b""
    version = frame[at] >> 4
    fragment = (frame[at + 6] & 0x3F) or frame[at + 7]
    if version == 4 and frame[at + 9] == UDP and not fragment:
        at += (frame[at] & 0x0F) * 4
    elif version == 6 and frame[at + 6] == UDP:
        at += 40
    else:
        return 0, b""
    return at + 8, frame[at + 8 : at + int.from_bytes(frame[at + 4 : at + 6], "big")]
