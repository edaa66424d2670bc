"""What the files say, whichever the source."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import attrs

from lotwise._cli.holdings import Holdings
from lotwise._model.securities.security import Security


class Universe(NamedTuple):
    """The securities that are open to the account, and its targets if it has any."""

    securities: Sequence[Security]
    holdings: Holdings
    weights: Mapping[str, float] | None = None

    def with_untradable(self, symbols: set[str]) -> "Universe":
        if not symbols:
            return self
        securities = [
            attrs.evolve(each, tradable=False) if each.symbol in symbols else each
            for each in self.securities
        ]
        return self._replace(securities=securities)
