"""The exceptions. As with gzip, each is an `OSError`, and that for a cut file an `EOFError` too."""


class HuffError(OSError):
    """Some data cannot be decompressed."""


class DamagedError(HuffError):
    """The data is damaged, is not huff's, or needs a newer huff."""


class TruncatedError(DamagedError, EOFError):
    """The data ends too early."""


class WrongBaseError(HuffError):
    """The data needs a base that is missing, is another, or has changed."""


class LimitError(HuffError):
    """The original is longer than `max_size`, or than the buffer for it."""
