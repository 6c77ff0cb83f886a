"""The files that `simwright init` copies."""
