"""The protocol on a capture, where nothing answers what is written."""

from myowire.links import Link
from myowire.sources.protocol.session import Session


def session_for(link: Link) -> Session:
    """The session that suits a link."""
    return Session(link)
