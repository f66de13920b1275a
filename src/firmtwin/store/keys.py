"""Every key in the store. A firm appears by its index, so no user's text is part of a key."""

from typing import Literal, get_args

STORE = "firmtwin:store"
HAS_OPENED = "opened"
"""A field of STORE, set with the run that a twin starts by itself."""
RUNS = "firmtwin:runs"
LIVE_RUNS = "firmtwin:live-runs"
LEASES = "firmtwin:leases"
SERVICES = "firmtwin:services"
STARTS = "firmtwin:starts"

RunLogName = Literal["records", "periods"]
FirmLogName = Literal["decisions", "outcomes", "beliefs"]
LogName = RunLogName | FirmLogName
FIRM_LOGS: tuple[FirmLogName, ...] = get_args(FirmLogName)


def inbox(service: str) -> str:
    """The stream that a service reads."""
    return f"firmtwin:inbox:{service}"


def alive(instance: str) -> str:
    """A process's expiring heartbeat, and the channel that it stays subscribed to."""
    return f"firmtwin:alive:{instance}"


def source_runs(source: str) -> str:
    """The runs that an operator's source feeds."""
    return f"firmtwin:source:{source}"


class RunKeys:
    """The keys of one run, which share one hash tag."""

    def __init__(self, run: str, staging: str | None = None) -> None:
        self._tag = f"firmtwin:{{{run}}}"
        self._prefix = f"{self._tag}:staged-{staging}" if staging else self._tag
        self.spec = f"{self._prefix}:spec"
        self.state = f"{self._prefix}:state"
        self.profiles = f"{self._prefix}:profiles"
        self.decided = f"{self._prefix}:decided"
        self.settlement = f"{self._prefix}:settlement"
        self.open_periods = f"{self._prefix}:open-periods"
        self.period_rounds = f"{self._prefix}:period-rounds"
        self.set_aside = f"{self._prefix}:set-aside"
        self.coming = f"{self._prefix}:coming"
        self.corrections = f"{self._prefix}:corrections"
        self.revised = f"{self._prefix}:revised"
        """A stream's entry cannot change, so this hash holds those that corrections replaced."""

    def log(self, name: LogName, firm: int | None = None) -> str:
        """A stream with one entry a round."""
        return f"{self._prefix}:{name}" if firm is None else f"{self._prefix}:{name}:{firm}"

    def reply(self, question: str) -> str:
        """Where an agent leaves its answer, for a minute."""
        return f"{self._prefix}:reply:{question}"

    def published(self, staged_key: str) -> str:
        """The name that a staged key takes once the run appears."""
        return self._tag + staged_key.removeprefix(self._prefix)

    def all(self, firms: int) -> list[str]:
        """Every key that can outlive a request."""
        return [
            *(key for name, key in vars(self).items() if not name.startswith("_")),
            *(self.log(name) for name in get_args(RunLogName)),
            *(self.log(name, firm) for name in FIRM_LOGS for firm in range(firms)),
        ]
