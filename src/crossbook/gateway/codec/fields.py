"""Every field and message of the dialect. Validation and the data dictionary both come from here.

A value that FIX 4.2 defines is listed even if the exchange does not offer it: such an order is
well formed, so it is refused in an ExecutionReport, which echoes the value.
"""

from enum import Enum
from typing import Final, final

from mypy_extensions import i64

from crossbook.gateway.codec import msg_types, tags


class Format(Enum):
    TEXT = 0
    CHAR = 1
    WHOLE = 2
    DECIMAL = 3
    TIMESTAMP = 4
    WORDS = 5
    DATA = 6  # any bytes; the field before it gives their number


FORMATS: Final = {
    "STRING": Format.TEXT, "CURRENCY": Format.TEXT, "EXCHANGE": Format.TEXT,
    "LOCALMKTDATE": Format.TEXT, "CHAR": Format.CHAR, "BOOLEAN": Format.CHAR,
    "INT": Format.WHOLE, "LENGTH": Format.WHOLE, "PRICE": Format.DECIMAL,
    "PRICEOFFSET": Format.DECIMAL, "QTY": Format.DECIMAL, "UTCTIMESTAMP": Format.TIMESTAMP,
    "MULTIPLEVALUESTRING": Format.WORDS, "DATA": Format.DATA, "AMT": Format.DECIMAL,
    "FLOAT": Format.DECIMAL, "MONTHYEAR": Format.TEXT, "DAYOFMONTH": Format.TEXT,
}  # fmt: skip

# Tag, name, type and values. A value's name follows "=". One that was released without a name,
# such as ExecInst j, gets none later: members generate code from the dictionary.
_FIELDS: Final = """
1 Account STRING
6 AvgPx PRICE
7 BeginSeqNo INT
8 BeginString STRING
9 BodyLength INT
10 CheckSum STRING
11 ClOrdID STRING
12 Commission AMT
13 CommType CHAR
14 CumQty QTY
15 Currency CURRENCY
16 EndSeqNo INT
17 ExecID STRING
18 ExecInst MULTIPLEVALUESTRING i=IEX_ONLY u=ROUTABLE f=ISO y=TRADE_AT_ISO M=MIDPOINT_PEG \
    R=PRIMARY_PEG d=DISCRETIONARY_PEG r s t j o v z Q 0 1 2 3 4 5 6 7 8 9 A B C D E F G I L N O \
    P S T U V W
19 ExecRefID STRING
20 ExecTransType CHAR 0=NEW 1=CANCEL
21 HandlInst CHAR 1 2 3
22 IDSource STRING
23 IOIid STRING
30 LastMkt EXCHANGE
31 LastPx PRICE
32 LastShares QTY
34 MsgSeqNum INT
35 MsgType STRING
36 NewSeqNo INT
37 OrderID STRING
38 OrderQty QTY
39 OrdStatus CHAR 0=NEW 1=PARTIALLY_FILLED 2=FILLED 4=CANCELED 5=REPLACED 8=REJECTED \
    6=PENDING_CANCEL E=PENDING_REPLACE
40 OrdType CHAR 1=MARKET 2=LIMIT P=PEGGED 3 4 5 6 7 8 9 A B C D E F G H I
41 OrigClOrdID STRING
42 OrigTime UTCTIMESTAMP
43 PossDupFlag BOOLEAN Y=YES N=NO
44 Price PRICE
45 RefSeqNum INT
47 Rule80A CHAR A=AGENCY P=PRINCIPAL R=RISKLESS_PRINCIPAL B C D E F H I J K L M N O S T U W X Y Z
48 SecurityID STRING
49 SenderCompID STRING
50 SenderSubID STRING
52 SendingTime UTCTIMESTAMP
54 Side CHAR 1=BUY 2=SELL 5=SELL_SHORT 6=SELL_SHORT_EXEMPT 3 4 7 8 9
55 Symbol STRING
56 TargetCompID STRING
57 TargetSubID STRING
58 Text STRING
59 TimeInForce CHAR 0=DAY 2=ON_OPEN 3=IOC 4=FOK 5=GTX 6=GTT 7=ON_CLOSE M=SYS 1
60 TransactTime UTCTIMESTAMP
63 SettlmntTyp CHAR
64 FutSettDate LOCALMKTDATE
65 SymbolSfx STRING
66 ListID STRING
76 ExecBroker STRING
77 OpenClose CHAR
78 NoAllocs INT
79 AllocAccount STRING
80 AllocShares QTY
81 ProcessCode CHAR
89 Signature DATA
90 SecureDataLen LENGTH
91 SecureData DATA
93 SignatureLength LENGTH
95 RawDataLength LENGTH
96 RawData DATA
97 PossResend BOOLEAN Y=YES N=NO
98 EncryptMethod INT 0=NONE
99 StopPx PRICE
100 ExDestination EXCHANGE
102 CxlRejReason INT 0=TOO_LATE 1=UNKNOWN_ORDER 2=EXCHANGE_OPTION
103 OrdRejReason INT 0=EXCHANGE_OPTION 1=UNKNOWN_SYMBOL 2=EXCHANGE_CLOSED 3=EXCEEDS_LIMIT \
    4=TOO_LATE 6=DUPLICATE_ORDER
106 Issuer STRING
107 SecurityDesc STRING
108 HeartBtInt INT
109 ClientID STRING
110 MinQty QTY
111 MaxFloor QTY
112 TestReqID STRING
114 LocateReqd BOOLEAN Y=YES N=NO
115 OnBehalfOfCompID STRING
116 OnBehalfOfSubID STRING
117 QuoteID STRING
120 SettlCurrency CURRENCY
121 ForexReq BOOLEAN Y=YES N=NO
122 OrigSendingTime UTCTIMESTAMP
123 GapFillFlag BOOLEAN Y=YES N=NO
126 ExpireTime UTCTIMESTAMP
128 DeliverToCompID STRING
129 DeliverToSubID STRING
140 PrevClosePx PRICE
141 ResetSeqNumFlag BOOLEAN Y=YES N=NO
142 SenderLocationID STRING
143 TargetLocationID STRING
144 OnBehalfOfLocationID STRING
145 DeliverToLocationID STRING
150 ExecType CHAR 0=NEW 1=PARTIAL_FILL 2=FILL 4=CANCELED 5=REPLACED 8=REJECTED D=RESTATED \
    6=PENDING_CANCEL E=PENDING_REPLACE
151 LeavesQty QTY
152 CashOrderQty QTY
167 SecurityType STRING
168 EffectiveTime UTCTIMESTAMP
192 OrderQty2 QTY
193 FutSettDate2 LOCALMKTDATE
200 MaturityMonthYear MONTHYEAR
201 PutOrCall INT
202 StrikePrice PRICE
203 CoveredOrUncovered INT
204 CustomerOrFirm INT
205 MaturityDay DAYOFMONTH
206 OptAttribute CHAR
207 SecurityExchange EXCHANGE
210 MaxShow QTY
211 PegDifference PRICEOFFSET
212 XmlDataLen LENGTH
213 XmlData DATA
223 CouponRate FLOAT
231 ContractMultiplier FLOAT
336 TradingSessionID STRING
347 MessageEncoding STRING
348 EncodedIssuerLen LENGTH
349 EncodedIssuer DATA
350 EncodedSecurityDescLen LENGTH
351 EncodedSecurityDesc DATA
354 EncodedTextLen LENGTH
355 EncodedText DATA
369 LastMsgSeqNumProcessed INT
370 OnBehalfOfSendingTime UTCTIMESTAMP
371 RefTagID INT
372 RefMsgType STRING
373 SessionRejectReason INT
375 ContraBroker STRING
376 ComplianceID STRING
377 SolicitedFlag BOOLEAN Y=YES N=NO
378 ExecRestatementReason INT 3=REPRICED 4=SELF_TRADE_PREVENTION 5=PARTIAL_DECLINE
379 BusinessRejectRefID STRING
380 BusinessRejectReason INT
382 NoContraBrokers INT
383 MaxMessageSize INT
384 NoMsgTypes INT
385 MsgDirection CHAR
386 NoTradingSessions INT
388 DiscretionInst CHAR
389 DiscretionOffset PRICEOFFSET
427 GTBookingInst INT
432 ExpireDate LOCALMKTDATE
434 CxlRejResponseTo CHAR 1=CANCEL 2=REPLACE
439 ClearingFirm STRING
440 ClearingAccount STRING
553 Username STRING
554 Password STRING
789 NextExpectedMsgSeqNum INT
851 LastLiquidityInd INT 1=ADDED 2=REMOVED 3=ROUTED 4=AUCTION 9=REMOVED_ON_RECHECK
7928 AntiInternalizationGroupID STRING
8020 DisplayRange QTY
8484 InvestorID STRING
9416 ExtendedExecInst CHAR
9500 MinQtyInstruction CHAR C=COMPOSITE M=CANCEL_REMAINING A=AON_REMAINING
9690 WorkingPrice PRICE
9730 TradeLiquidityIndicator STRING
9882 FeeCode STRING
"""

# "!" marks a required field. A repeating group is its count, a colon, and its members.
_HEADER: Final = (
    "BeginString! BodyLength! MsgType! SenderCompID! TargetCompID! MsgSeqNum! SendingTime! "
    "PossDupFlag PossResend OrigSendingTime SenderSubID TargetSubID SenderLocationID "
    "TargetLocationID OnBehalfOfCompID OnBehalfOfSubID OnBehalfOfLocationID DeliverToCompID "
    "DeliverToSubID DeliverToLocationID SecureDataLen SecureData XmlDataLen XmlData "
    "MessageEncoding LastMsgSeqNumProcessed OnBehalfOfSendingTime"
)
_TRAILER: Final = "SignatureLength Signature CheckSum!"
_TEXT: Final = "Text EncodedTextLen EncodedText"
_REQUEST: Final = (
    "ClOrdID! Side! Symbol! TransactTime! SymbolSfx Account IDSource SecurityID ExecBroker "
    f"SecurityDesc ClientID SecurityType SecurityExchange ComplianceID SolicitedFlag {_TEXT} "
    "MaturityMonthYear MaturityDay PutOrCall StrikePrice OptAttribute ContractMultiplier "
    "CouponRate Issuer EncodedIssuerLen EncodedIssuer EncodedSecurityDescLen EncodedSecurityDesc "
    "CashOrderQty"
)
# OrderQty is the last required field, so its absence is the fault only if there is no other.
_ORDER: Final = (
    f"{_REQUEST} OrdType! OrderQty! ExecInst Price Rule80A TimeInForce MinQty MaxFloor "
    "LocateReqd ExpireTime AntiInternalizationGroupID MinQtyInstruction InvestorID HandlInst "
    "Currency SettlmntTyp OpenClose ExDestination ClearingFirm ClearingAccount "
    "NoAllocs:AllocAccount,AllocShares NoTradingSessions:TradingSessionID StopPx EffectiveTime "
    "MaxShow PegDifference DiscretionInst DiscretionOffset ExpireDate DisplayRange "
    "ExtendedExecInst FutSettDate GTBookingInst Commission CommType ForexReq SettlCurrency "
    "FutSettDate2 OrderQty2 CoveredOrUncovered CustomerOrFirm"
)
_EXECUTION: Final = (
    "OrderID! ClOrdID! ExecID! ExecTransType! Side! Symbol! TransactTime! SymbolSfx Account "
    "ClientID"
)
_MESSAGES: Final = [
    (msg_types.HEARTBEAT, "Heartbeat", "TestReqID"),
    (msg_types.TEST_REQUEST, "TestRequest", "TestReqID!"),
    (msg_types.RESEND_REQUEST, "ResendRequest", "BeginSeqNo! EndSeqNo!"),
    (msg_types.REJECT, "Reject", f"RefSeqNum! RefTagID RefMsgType SessionRejectReason {_TEXT}"),
    (msg_types.SEQUENCE_RESET, "SequenceReset", "NewSeqNo! GapFillFlag"),
    (msg_types.LOGOUT, "Logout", _TEXT),
    (
        msg_types.LOGON,
        "Logon",
        "HeartBtInt! EncryptMethod ResetSeqNumFlag RawDataLength RawData MaxMessageSize "
        "NoMsgTypes:RefMsgType,MsgDirection Username Password NextExpectedMsgSeqNum",
    ),
    (
        msg_types.NEW_ORDER_SINGLE,
        "NewOrderSingle",
        f"{_ORDER} ProcessCode PrevClosePx IOIid QuoteID",
    ),
    (
        msg_types.ORDER_CANCEL_REQUEST,
        "OrderCancelRequest",
        f"OrigClOrdID! OrderID {_REQUEST} OrderQty ExecInst OrdType Price Rule80A TimeInForce "
        "HandlInst ListID",
    ),
    (
        msg_types.ORDER_CANCEL_REPLACE_REQUEST,
        "OrderCancelReplaceRequest",
        f"OrigClOrdID! OrderID {_ORDER} ListID",
    ),
    (
        msg_types.EXECUTION_REPORT,
        "ExecutionReport",
        f"{_EXECUTION} ExecType! OrdStatus! ExecInst! OrderQty! OrdType! Rule80A! TimeInForce! "
        "AvgPx! CumQty! LeavesQty! LastPx! LastShares! OrigClOrdID Price MinQty MaxFloor "
        "ExpireTime LastMkt NoContraBrokers:ContraBroker LastLiquidityInd "
        "TradeLiquidityIndicator ExecRestatementReason OrdRejReason Text "
        "AntiInternalizationGroupID PegDifference ExtendedExecInst WorkingPrice FeeCode",
    ),
    (
        msg_types.ORDER_CANCEL_REJECT,
        "OrderCancelReject",
        "OrderID! ClOrdID! OrigClOrdID! OrdStatus! CxlRejResponseTo! CxlRejReason! TransactTime "
        "Text Account",
    ),
    (
        msg_types.BUSINESS_MESSAGE_REJECT,
        "BusinessMessageReject",
        f"RefSeqNum RefMsgType! BusinessRejectRefID BusinessRejectReason! {_TEXT}",
    ),
    (
        msg_types.TRADE_BUST,
        "TradeBust",
        f"{_EXECUTION} ExecRefID! OrigTime! LastPx! LastShares! NoContraBrokers:ContraBroker "
        "TradeLiquidityIndicator",
    ),
]

# An order with one of these is refused: ignoring it would change what the member asked for.
_UNSUPPORTED: Final = {
    "StopPx": "stop orders",
    "EffectiveTime": "delayed orders",
    "MaxShow": "showing shares to other customers",
    "DiscretionInst": "discretionary offsets",
    "DiscretionOffset": "discretionary offsets",
    "ExpireDate": "good-till-date orders",
    "CashOrderQty": "orders for an amount of money",
    "ForexReq": "currency trades",  # unless it is N
    "OrderQty2": "currency swaps",
    "FutSettDate2": "currency swaps",
    "MaturityMonthYear": "options and futures",
    "MaturityDay": "options and futures",
    "PutOrCall": "options",
    "StrikePrice": "options",
    "OptAttribute": "options",
}

# The values that stock FIX 4.2 defines
FIX42_TYPES: Final = frozenset("0123456789ABCDEFGHJKLMNPQRSTVWXYZabcdefghijklm")
FIX42_EXEC_INSTS: Final = frozenset("0123456789ABCDEFGILMNOPRSTUVW")
FIX42_TIMES_IN_FORCE: Final = frozenset("0123456")


_ANY_BYTE: Final = bytes([1] * 256)


def _byte_set(characters: list[str]) -> bytes:
    members = bytearray(256)
    for character in characters:
        members[ord(character)] = 1
    return bytes(members)


@final
class Field:
    def __init__(self, index: i64, line: str) -> None:
        words = line.split()
        self.index = index
        self.tag: i64 = int(words[0])
        self.name = words[1]
        self.type = words[2]
        # IEX ignores HandlInst, whatever its value.
        self.format = Format.TEXT if self.tag == tags.HANDL_INST else FORMATS[self.type]
        self.values = {word[0]: word[2:] for word in words[3:]}
        # For each byte, whether it may be the value. With no list of values, any may.
        self.allows = _byte_set(list(self.values)) if self.values else _ANY_BYTE
        self.unsupported = _UNSUPPORTED.get(self.name, "")
        self.is_supported = not self.unsupported


_ALL: Final = [Field(index, line) for index, line in enumerate(_FIELDS.splitlines()) if line]
FIELDS: Final = {field.tag: field for field in _ALL}
_BY_NAME: Final = {field.name: field for field in _ALL}
# A field's index by its tag, or 0. Arrays are several times faster than dictionaries here.
TAG_LIMIT: Final = 10_000
INDEXES: Final = bytes([FIELDS[tag].index if tag in FIELDS else 0 for tag in range(TAG_LIMIT)])


@final
class Slot:
    """A field's place in a message."""

    def __init__(self, word: str, in_header: bool, group: int = 0) -> None:
        name, _, members = word.partition(":")
        self.field = _BY_NAME[name.rstrip("!")]
        self.required = name.endswith("!")
        self.in_header = in_header
        self.group = group  # the tag that counts the group of which this is a member
        self.members = [Slot(each, False, self.field.tag) for each in members.split(",") if each]
        self.grouped = group > 0 or len(self.members) > 0


HEADER: Final = [Slot(word, True) for word in _HEADER.split()]
TRAILER: Final = [Slot(word, False) for word in _TRAILER.split()]


@final
class Layout:
    """`slots` is by field index. It leaves out the three fields that the framer reads."""

    def __init__(self, type: str, name: str, body: str) -> None:
        self.type = type
        self.name = name
        self.body = [Slot(word, False) for word in body.split()]
        members = [member for slot in self.body for member in slot.members]
        self.slots: list[Slot | None] = [None] * (len(_ALL) + 1)
        self.required: list[int] = []
        for slot in HEADER + self.body + members + TRAILER:
            if slot.field.tag not in (tags.BEGIN_STRING, tags.BODY_LENGTH, tags.CHECK_SUM):
                self.slots[slot.field.index] = slot
                if slot.required:
                    self.required.append(slot.field.tag)


LAYOUTS: Final = {type: Layout(type, name, body) for type, name, body in _MESSAGES}
HEADER_ONLY: Final = Layout("", "", "")


def is_defined(tag: int) -> bool:
    """Whether FIX 4.2 or the dialect defines a tag."""
    # FIX 4.2 numbers its tags from 1 to 446, with these gaps.
    unused = tag == 101 or (220 <= tag <= 261 and tag != 223 and tag != 231)
    return tag in FIELDS or (1 <= tag <= 446 and not unused)


def describe(tag: int) -> str:
    """A tag as a message to a member names it: Price(44)."""
    return f"{FIELDS[tag].name}({tag})" if tag in FIELDS else f"Tag {tag}"
