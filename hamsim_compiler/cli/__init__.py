"""The ``hamsim`` command: parse, call the API, print."""
