//! Order books and vendor feeds, turned into the rows of a tape.
