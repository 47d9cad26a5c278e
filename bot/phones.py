"""Phone numbers. They are kept as typed, and shown in + form, which is the only one that a phone can tap."""


def in_plus_form(text: str, country: str | None) -> str:
    """Words beside a number, and whatever is not a whole number, stay as they are."""
    for start, end, number in reversed(_whole_numbers(text, country)):
        text = text[:start] + number + text[end:]
    return text


def for_dialling(text: str, country: str | None) -> str | None:
    """The number in + form, if the text holds just one, with no extension."""
    numbers = [number for _, _, number in _whole_numbers(text, country)] if text else []
    return numbers[0] if len(numbers) == 1 and " " not in numbers[0] else None


def doubt_about(text: str | None, country: str | None) -> str | None:
    if not text or _whole_numbers(text, country):
        return None
    where = f" in {country}" if country and not text.lstrip().startswith("+") else ""
    return f"“{text}” is not a whole phone number{where}. Write it with + and the country's code."


def _whole_numbers(text: str, country: str | None) -> list[tuple[int, int, str]]:
    import phonenumbers as library

    found = library.PhoneNumberMatcher(text, country, library.Leniency.POSSIBLE)
    return [
        (
            match.start,
            match.end,
            library.format_number(match.number, library.PhoneNumberFormat.E164)
            + (f" ext. {match.number.extension}" if match.number.extension else ""),
        )
        for match in found
        # Not one that lacks its area code.
        if library.is_possible_number_with_reason(match.number) == library.ValidationResult.IS_POSSIBLE
    ]
