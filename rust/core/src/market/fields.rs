//! Parses delimited text as programs write it, several times faster than a general CSV parser.
//!
//! It gives up at anything else (a quotation mark, a space, an empty number, a blank line), and
//! leaves that text to the general parser, which also finds the words for an error.

use fearless_simd::{Simd, dispatch};
use memchr::memrchr;
use rustc_hash::FxHashMap;

use super::cells::{Cells, LONGEST_PIECE, Piece};
use super::numbers::{decimal, integer};
use crate::Runner;

const NO_CODE: u16 = 256;

/// The values of one column.
pub enum Column<'a> {
    /// Whole numbers.
    Integers(Vec<i64>),
    /// Any numbers.
    Floats(Vec<f64>),
    /// Text with at most 256 different values.
    Words(Box<Words<'a>>),
}

/// Text as codes.
#[derive(Default)]
pub struct Words<'a> {
    /// The different values.
    pub values: Vec<&'a str>,
    /// Each row's index in `values`.
    pub codes: Vec<u8>,
    known: FxHashMap<&'a [u8], u8>,
    /// The codes of values of one byte, the usual kind, which need no hashing; else [`NO_CODE`].
    letters: Vec<u16>,
}

impl<'a> Words<'a> {
    /// Takes all of the cells if each is one known letter, and else none.
    #[inline(always)]
    fn extend_letters(&mut self, cells: Cells) -> bool {
        let Some(letters) = self.letters.first_chunk::<256>() else { return false };
        let (before, mut seen) = (self.codes.len(), 0);
        self.codes.resize(before + cells.len(), 0);
        let bytes = cells.last_words(&mut self.codes[before..], |code, [.., last]| {
            seen |= letters[usize::from(last)];
            *code = letters[usize::from(last)] as u8;
        });
        // No cell is empty, or it would end in a separator, which is no letter.
        let fits = seen < NO_CODE && bytes == cells.len();
        if !fits {
            self.codes.truncate(before);
        }
        fits
    }

    #[inline(always)]
    fn push(&mut self, word: &'a [u8]) -> Option<()> {
        let letter = if let [byte] = word { self.letters.get(usize::from(*byte)) } else { None };
        let letter = letter.and_then(|&code| u8::try_from(code).ok());
        let code = letter.or_else(|| self.look_up(word))?;
        self.codes.push(code);
        Some(())
    }

    fn look_up(&mut self, word: &'a [u8]) -> Option<u8> {
        if let Some(&code) = self.known.get(word) {
            return Some(code);
        }
        let code = u8::try_from(self.values.len()).ok()?;
        self.values.push(str::from_utf8(word).ok()?);
        self.known.insert(word, code);
        if let [byte] = word {
            self.letters.resize(256, NO_CODE);
            self.letters[usize::from(*byte)] = code.into();
        }
        Some(code)
    }
}

/// Fills the columns, each given with its index, from whole lines of `width` fields. It says of
/// each whether all its cells were of the short kind: a few digits, or one letter.
pub fn parse<'a>(
    runner: &Runner,
    text: &'a [u8],
    (separator, width): (u8, usize),
    columns: &mut [(usize, Column<'a>)],
) -> Option<Vec<bool>> {
    (width >= 2 && columns.iter().all(|(index, _)| *index < width)).then_some(())?;
    let (mut rest, mut piece) = (text, Piece::new(width));
    let (mut numbers, mut all_short) = (Vec::new(), vec![true; columns.len()]);
    while !rest.is_empty() {
        let is_first = rest.len() == text.len();
        let part;
        (part, rest) = rest.split_at(memrchr(b'\n', &rest[..rest.len().min(LONGEST_PIECE)])? + 1);
        let lines = dispatch!(runner.level, simd => piece.load(simd, part, separator))?;
        // Room for all of the text, if its other lines are about as long as the first ones.
        let room = if is_first { lines + lines * rest.len() / part.len() * 9 / 8 } else { lines };
        for ((index, column), all_short) in columns.iter_mut().zip(&mut all_short) {
            let cells = piece.column(*index)?;
            column.reserve(room);
            if !dispatch!(runner.level, simd => column.extend_short(simd, cells, &mut numbers)) {
                column.extend(part, cells)?;
                *all_short = false;
            }
        }
    }
    Some(all_short)
}

impl<'a> Column<'a> {
    fn reserve(&mut self, room: usize) {
        match self {
            Self::Integers(values) => values.reserve(room),
            Self::Floats(values) => values.reserve(room),
            Self::Words(words) => words.codes.reserve(room),
        }
    }

    /// Takes all of the cells if they are of the usual, short kind, and else none.
    #[inline(always)]
    fn extend_short<S: Simd>(&mut self, simd: S, cells: Cells, numbers: &mut Vec<u64>) -> bool {
        let starts_short = cells.bounds().next().is_some_and(|(start, end)| end - start <= 8);
        match self {
            _ if !starts_short => return false,
            Self::Words(words) => return words.extend_letters(cells),
            _ if !cells.short_numbers(simd, numbers) => return false,
            Self::Integers(values) => values.extend(numbers.iter().map(|&n| n as i64)),
            Self::Floats(values) => values.extend(numbers.iter().map(|&n| f64::from(n as i32))),
        }
        true
    }

    fn extend(&mut self, text: &'a [u8], cells: Cells) -> Option<()> {
        let cells = cells.bounds();
        match self {
            Self::Integers(values) => {
                for (start, end) in cells {
                    values.push(integer(text, start, end)?);
                }
            }
            Self::Floats(values) => {
                for (start, end) in cells {
                    let any = || str::from_utf8(&text[start..end]).ok()?.parse().ok();
                    let whole = integer(text, start, end).map(|whole| whole as f64);
                    values.push(whole.or_else(|| decimal(text, start, end)).or_else(any)?);
                }
            }
            Self::Words(words) => {
                for (start, end) in cells {
                    words.push(&text[start..end])?;
                }
            }
        }
        Some(())
    }
}
