"""The error that people see."""


class Problem(Exception):
    """Something the user can mend. Its message is shown as it is, so it names the cause.

    `field` is the input at fault, so that a form can put the message beside it.
    """

    def __init__(self, message: str, field: str | None = None) -> None:
        super().__init__(message)
        self.field = field
