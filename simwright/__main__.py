"""`python -m simwright` is the `simwright` command."""

from simwright.cli.main import main

raise SystemExit(main())
