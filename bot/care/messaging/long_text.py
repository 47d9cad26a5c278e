"""Text that may be longer than a message."""

from collections.abc import Iterator

from bot.wording.limits import length


def in_pieces(text: str, room: int) -> Iterator[str]:
    """Split between lines or words, where there is one, so that a phone number stays whole. Nothing is cut."""
    while text:
        end = room
        while (over := length(text[:end]) - room) > 0:
            end -= (over + 1) // 2
        if end < len(text):
            end = text.rfind("\n", end // 2, end) + 1 or text.rfind(" ", end // 2, end) + 1 or end
        yield text[:end]
        text = text[end:]
