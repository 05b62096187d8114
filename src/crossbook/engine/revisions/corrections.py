"""Every correction to a rule, with the revision that brought it.

Recovery, `explain` and an export all replay a day's commands, so a corrected rule would change
what a stored day did. Each day therefore keeps the revision that it began under.

To correct a rule, add a line here under a revision that has not been released, raising
`rules.LATEST_REVISION` if need be. Then ask `is_missing_from` at one place, where the rule is
applied, with the present rule as the main path. If the old behaviour takes more than a line or
two, it goes in this folder. A feature that changes no stored day needs no entry.
"""

from typing import final

from mypy_extensions import i64


@final
class Correction:
    def __init__(self, revision: i64, rule: str) -> None:
        self.revision = revision
        self.rule = rule

    def is_missing_from(self, revision: i64) -> bool:
        """Whether a day of that revision keeps the behaviour from before this correction."""
        return revision < self.revision


# Continuous trading

# Auctions

# FIX

ON_BEHALF_OF: Final = Correction(2, "OnBehalfOfCompID(115) names the firm that owns an order.")

# The feeds

EVENT_TIMESTAMPS: Final = Correction(2, "Separate events in a symbol have separate timestamps.")
