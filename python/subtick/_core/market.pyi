"""Order books and vendor feeds."""
