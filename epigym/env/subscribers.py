"""Who is told when an env's briefing changes."""

from typing import Any, Protocol
from weakref import WeakSet

from epigym.data.task import Briefing


class Subscriber(Protocol):
    def notify(self, briefing: Briefing) -> None:
        """Take the briefing of the episode that the env has just begun."""


class Subscribers:
    """The env holds its subscribers weakly, and a copy of it starts with none.

    A subscriber keeps a reference to this object, never to the env. If it is copied along with the env, it
    adds itself to the copy.
    """

    def __init__(self) -> None:
        self._subscribers: WeakSet[Subscriber] = WeakSet()

    def __bool__(self) -> bool:
        return bool(self._subscribers)

    def __reduce__(self) -> Any:
        return Subscribers, ()

    def add(self, subscriber: Subscriber) -> None:
        self._subscribers.add(subscriber)

    def notify(self, briefing: Briefing) -> None:
        for subscriber in list(self._subscribers):
            subscriber.notify(briefing)
