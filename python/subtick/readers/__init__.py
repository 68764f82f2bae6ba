"""Readers of vendor files and users' tables. Each gives a `Source`, which `assemble` replays."""
