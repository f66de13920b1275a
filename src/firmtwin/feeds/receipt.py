"""The answer to a push."""

from pydantic import BaseModel, Field


class Receipt(BaseModel):
    """What a push or a close did. All of it is on the store's disk."""

    accepted: int = Field(description="New rows.")
    repeated: int = Field(description="Exact repeats, which changed nothing.")
    settled: list[str] = Field(description="The periods that now become rounds.")
    open: list[str] = Field(description="The periods that still wait for some firm.")
