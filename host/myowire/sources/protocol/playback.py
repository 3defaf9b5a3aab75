"""The protocol on a capture, where nothing answers what is written."""

from myowire.links import Link
from myowire.sources.protocol.conversation import Conversation
from myowire.sources.protocol.run import Run
from myowire.sources.protocol.session import Session
from myowire.wire import messages as m


class _Overheard(Conversation):
    """The answers are those that another host got, under ids of its own."""

    def pump(self, timeout: float) -> None:
        if not self._items:
            self._items.extend(self._read(timeout))
        while self._items:
            item = self._items.popleft()
            self._take(item)
            if not isinstance(item, m.Data):
                return  # what follows may answer a command that hasn't been asked yet

    def _answers(self, answer: m.Answer, command: m.Command) -> bool:
        return answer.command == command.TYPE


class Playback(Session):
    """A session that follows the one in a capture."""

    _conversation = _Overheard

    def _on_ping(self, answer: m.Answer, run: Run, now: float) -> None:
        """The pings that were answered are not ours, so they time nothing."""

    def _expects_idle(self, run: Run) -> bool:
        """The other host may stop the board at any time."""
        return True


def session_for(link: Link) -> Session:
    """The session that suits a link."""
    return Playback(link) if link.replay else Session(link)
