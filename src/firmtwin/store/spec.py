"""What is fixed about a run when it starts, and the little that changes afterwards."""

from typing import Annotated, Literal, NamedTuple, Self

from pydantic import BaseModel, Field, Json, JsonValue

from firmtwin.core.fields import Frozen
from firmtwin.market.scenarios.schema import Scenario

FORMAT = 2
"""The version of everything in the store and in an exported run."""

RUN_ID = r"^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$"
SOURCE_NAME = RUN_ID

_A_YEAR = 366 * 86_400
Pace = Annotated[float, Field(ge=0, le=_A_YEAR)]
Seconds = Annotated[float, Field(gt=0, le=_A_YEAR)]


class LiveFeed(Frozen):
    """How a run takes rows that are still to come."""

    source: Annotated[str, Field(pattern=SOURCE_NAME)] | None = Field(
        None, description="A poll or stream source of the operator's. Rows can always be pushed."
    )
    deadline: Seconds | None = Field(
        None, description="A period closes this many seconds after its first row."
    )
    silent_after: Seconds = Field(
        3600, description="The feed shows as silent after this many seconds with no new row."
    )


class Parent(Frozen):
    """A fork shares its parent's rounds before `round`."""

    id: str
    round: int


class FileOrigin(Frozen):
    """How a run's first file was read, so that a further one is read in the same way."""

    options: dict[str, JsonValue] = {}
    """The read options that were given."""
    detected: dict[str, JsonValue] = {}
    """Those that the file settled, and that a short file may leave open."""
    sales_are_money: bool = False


class RunSpec(Frozen):
    """What a run is. It changes only with a new name or a further file. Agents never read it."""

    name: str
    created: float
    seed: int
    firms: list[str]
    rounds: int | None
    """None for a live feed with no end."""
    scenario: Scenario | None = None
    live: LiveFeed | None = None
    file: FileOrigin | None = None
    pace: float = 0
    deadline: float | None = None
    parent: Parent | None = None
    changes: list[str] = []
    """What a fork changed, in words."""
    settings_since: int = 0
    """The round at which a fork last changed something that has no schedule, such as a cost."""
    warnings: list[str] = []

    @property
    def kind(self) -> Literal["simulation", "replay", "live"]:
        """What settles the rounds."""
        return "simulation" if self.scenario else "live" if self.live else "replay"


class RunState(BaseModel):
    """A run's state hash. The counters are numbers of rounds: committed <= settled <= ticked."""

    lineage: str
    """Tells this run from a deleted one of the same id, whose snapshots may linger."""
    version: int = 0
    """Rises with each change by a person, and voids the writes that did not know of it."""
    hosts: Json[list[str]] = []
    """The agent service of each firm. Empty until the orchestrator has placed them."""
    paused: bool = False
    allowed: int = 0
    """A paused run may go on until it has this many rounds."""
    finished: bool = False
    error: str = ""

    inherited: int = 0
    """Rounds that came whole from a parent or an export."""
    ticked: int = 0
    absent: Json[list[int]] = []
    """The firms that missed the deadline of the last ticked round."""
    settled: int = 0
    committed: int = 0
    moved_at: float = 0

    intake: int = 0
    """Rises with each write to the feed."""
    sealed: int = 0
    """Periods that are complete, and so can become rounds."""
    closes_at: float = 0
    fed_at: float = 0
    cursor: str = ""
    source_memory: str = ""
    """What a source has settled about how its tables read."""
    feed_error: str = ""
    corrected: Json[list[int]] = []
    """For each correction so far, the earliest round that it changed."""

    @property
    def revision(self) -> int:
        """How many corrections there have been."""
        return len(self.corrected)

    @property
    def is_live(self) -> bool:
        """Whether the services still have work to expect."""
        return not (self.finished or self.error)


class LastDecision(NamedTuple):
    """The last round on which a firm has decided, and the revision of the data that it had."""

    round: int
    revision: int

    @classmethod
    def parse(cls, stored: str) -> Self:
        """The inverse of `stored`."""
        round, _, revision = stored.partition("@")
        return cls(int(round), int(revision or 0))

    def stored(self) -> str:
        """As a field of the run's `decided` hash."""
        return f"{self.round}@{self.revision}" if self.revision else str(self.round)

    def valid_round(self, state: RunState) -> int:
        """A correction makes a decision void, unless its round has already been ticked."""
        is_void = self.revision < state.revision and self.round >= state.ticked
        return self.round - is_void
