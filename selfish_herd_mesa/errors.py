"""The exceptions for files and directories that cannot be used."""


class FileError(ValueError):
    """A file or directory is missing, damaged, locked or invalid for the requested operation."""


class NewerFormatError(FileError):
    """A file's format version is higher than this release can read."""
