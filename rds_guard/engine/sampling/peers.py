"""Ask a call's peers, all at once and beside its samples."""

import asyncio
import time
from collections.abc import Mapping, Sequence

from rds_guard.engine.candidate import Candidate
from rds_guard.engine.requests.retries import ATTEMPTS
from rds_guard.engine.sampling.peer_or_judge import OtherModel, PeerResult
from rds_guard.verdict import Note


class PeerCollector:
    """Collects one reply from each peer within the policy's timeout. It starts with none."""

    def __init__(self) -> None:
        self.asked: Sequence[OtherModel] = ()
        self._tasks: list[asyncio.Task[None]] = []

    def start(self, peers: Sequence[OtherModel], timeout: float) -> None:
        self.asked, deadline = peers, time.monotonic() + timeout
        self._tasks = [asyncio.create_task(peer.ask(deadline, ATTEMPTS)) for peer in peers]

    def take(self, peers: Sequence[OtherModel], results: Mapping[str, PeerResult]) -> None:
        self.asked = [peer for peer in peers if peer.name in results]
        for peer in self.asked:
            peer.take(results[peer.name])

    def results(self) -> dict[str, PeerResult]:
        return {peer.name: peer.result() for peer in self.asked}

    async def wait(self) -> float:
        """Wait for every peer to reply or be lost, and return how many seconds that took."""
        started = time.monotonic()
        if self._tasks:
            await asyncio.gather(*self._tasks)
        return time.monotonic() - started

    def cancel(self) -> None:
        for task in self._tasks:
            task.cancel()

    def replies(self, answer: Candidate) -> dict[str, Candidate]:
        """The replies that can be scored, by the peer's name."""
        arrived = {peer.name: peer.reply for peer in self.asked if peer.reply}
        return {
            name: reply
            for name, reply in arrived.items()
            if reply.is_usable_beside(answer) and not (reply.incomplete and answer.is_cut_off)
        }

    def lost(self, answer: Candidate) -> dict[str, str]:
        """Why each of the other peers has no such reply, by its name."""
        usable = self.replies(answer)
        return {
            peer.name: str(peer.reply.incomplete).replace("_", " ") if peer.reply else peer.loss
            for peer in self.asked
            if peer.name not in usable
        }

    def reply_of(self, target: object, answer: Candidate) -> Candidate | None:
        """The reply that a reroute to `target` would get, if a peer has already given it."""
        same = (peer.name for peer in self.asked if peer.can_serve_reroute(target))
        return next(filter(None, map(self.replies(answer).get, same)), None)

    def notes(self, answer: Candidate) -> list[Note]:
        notes = [note for peer in self.asked for note in peer.notes]
        if lost := self.lost(answer):
            causes = ", ".join(f"{name} ({cause})" for name, cause in lost.items())
            message = f"{len(lost)} of {len(self.asked)} peers were lost: {causes}."
            notes.append(Note("peers_lost", message))
        return notes
