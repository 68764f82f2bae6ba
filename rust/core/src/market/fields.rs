//! Parses delimited text as programs write it, several times faster than a general CSV parser.
//!
//! It gives up at anything else (a quotation mark, a space, an empty number, a blank line), and
//! leaves that text to the general parser, which also finds the words for an error.

use fearless_simd::{Simd, dispatch, prelude::*, u8x64};
use memchr::memrchr;
use rustc_hash::FxHashMap;

use crate::Runner;

/// So much text, and the ends of its fields, stay in the cache while each column is parsed.
const PIECE: usize = 1 << 16;
const ONES: u64 = 0x0101_0101_0101_0101;
const POWERS_OF_TEN: [u64; 16] = {
    let (mut powers, mut exponent) = ([1; 16], 1);
    while exponent < powers.len() {
        powers[exponent] = 10 * powers[exponent - 1];
        exponent += 1;
    }
    powers
};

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
    /// The codes of values of one byte, the usual kind, which need no hashing.
    letters: Vec<Option<u8>>,
}

impl<'a> Words<'a> {
    #[inline(always)]
    fn push(&mut self, word: &'a [u8]) -> Option<()> {
        let letter = if let [byte] = word { self.letters.get(usize::from(*byte)) } else { None };
        let code = letter.copied().flatten().or_else(|| self.look_up(word))?;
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
            self.letters.resize(256, None);
            self.letters[usize::from(*byte)] = Some(code);
        }
        Some(code)
    }
}

/// Fills the columns, each given with its index, from whole lines of `width` fields.
pub fn parse<'a>(
    runner: &Runner,
    text: &'a [u8],
    (separator, width): (u8, usize),
    columns: &mut [(usize, Column<'a>)],
) -> Option<()> {
    columns.iter().all(|(index, _)| *index < width).then_some(())?;
    let (mut rest, mut starts) = (text, vec![0; text.len().min(PIECE) + 64]);
    while !rest.is_empty() {
        let piece;
        (piece, rest) = rest.split_at(memrchr(b'\n', &rest[..rest.len().min(PIECE)])? + 1);
        let (fields, lines) =
            dispatch!(runner.level, simd => find_starts(simd, piece, separator, &mut starts))?;
        let starts = &starts[..=fields];
        let ends_line = |&next: &u32| piece[next as usize - 1] == b'\n';
        (fields == lines * width && starts[width..].iter().step_by(width).all(ends_line))
            .then_some(())?;
        // Room for all of the text, if its other lines are about as long as the first ones.
        let is_first = piece.len() + rest.len() == text.len();
        let room = if is_first { lines + lines * rest.len() / piece.len() * 9 / 8 } else { lines };
        for (index, column) in &mut *columns {
            let cells = starts[*index..].windows(2).step_by(width).map(|pair| {
                let (start, end) = (pair[0] as usize, pair[1] as usize - 1);
                let has_return = *index + 1 == width && end > start && piece[end - 1] == b'\r';
                (start, end - usize::from(has_return))
            });
            column.extend(piece, cells, room)?;
        }
    }
    Some(())
}

impl<'a> Column<'a> {
    #[inline(always)]
    fn extend(
        &mut self,
        text: &'a [u8],
        cells: impl Iterator<Item = (usize, usize)>,
        room: usize,
    ) -> Option<()> {
        match self {
            Self::Integers(values) => {
                values.reserve(room);
                for (start, end) in cells {
                    values.push(integer(text, start, end)?);
                }
            }
            Self::Floats(values) => {
                values.reserve(room);
                for (start, end) in cells {
                    let any = || str::from_utf8(&text[start..end]).ok()?.parse().ok();
                    let whole = integer(text, start, end).map(|whole| whole as f64);
                    values.push(whole.or_else(|| decimal(text, start, end)).or_else(any)?);
                }
            }
            Self::Words(words) => {
                words.codes.reserve(room);
                for (start, end) in cells {
                    words.push(&text[start..end])?;
                }
            }
        }
        Some(())
    }
}

/// Writes where each field starts, and gives the numbers of fields and lines.
///
/// 64 bytes become a bit mask at once, so no branch depends on a field's length.
#[inline(always)]
fn find_starts<S: Simd>(
    simd: S,
    text: &[u8],
    separator: u8,
    starts: &mut [u32],
) -> Option<(usize, usize)> {
    let (blocks, rest) = text.as_chunks::<64>();
    let mut last = [0; 64];
    last[..rest.len()].copy_from_slice(rest);
    let (mut fields, mut lines, mut quotes) = (0, 0, 0);
    for (number, block) in blocks.iter().chain([&last]).enumerate() {
        let bytes = u8x64::from_slice(simd, block);
        let line_ends = bytes.simd_eq(b'\n').to_bitmask();
        let mut ends = line_ends | bytes.simd_eq(separator).to_bitmask();
        quotes |= bytes.simd_eq(b'"').to_bitmask();
        lines += line_ends.count_ones() as usize;
        let count = ends.count_ones() as usize;
        // Eight at a time; the next block overwrites any beyond the count.
        for start in &mut starts[fields + 1..][..count.next_multiple_of(8)] {
            *start = 64 * number as u32 + ends.trailing_zeros() + 1;
            ends &= ends.wrapping_sub(1);
        }
        fields += count;
    }
    (quotes == 0).then_some((fields, lines))
}

/// A number with a point and so few digits that one division gives the nearest float.
#[inline(always)]
fn decimal(text: &[u8], start: usize, end: usize) -> Option<f64> {
    let point = start + text[start..end].iter().position(|&byte| byte == b'.')?;
    (end - start <= POWERS_OF_TEN.len()).then_some(())?;
    let scale = POWERS_OF_TEN[end - point - 1];
    let units = unsigned(text, start, point)? * scale + unsigned(text, point + 1, end)?;
    Some(units as i64 as f64 / scale as i64 as f64)
}

#[inline(always)]
fn integer(text: &[u8], start: usize, end: usize) -> Option<i64> {
    let negative = text[start] == b'-';
    let size = i64::try_from(unsigned(text, start + usize::from(negative), end)?).ok()?;
    Some(if negative { -size } else { size })
}

#[inline(always)]
fn unsigned(text: &[u8], start: usize, end: usize) -> Option<u64> {
    match end - start {
        1..=8 => digits(text, start, end),
        9..=16 => Some(digits(text, start, end - 8)? * 10u64.pow(8) + digits(text, end - 8, end)?),
        17..=19 => {
            let low = digits(text, end - 16, end - 8)? * 10u64.pow(8) + digits(text, end - 8, end)?;
            Some(digits(text, start, end - 16)? * 10u64.pow(16) + low)
        }
        _ => None,
    }
}

/// One to eight digits, checked and summed in one word.
#[inline(always)]
fn digits(text: &[u8], start: usize, end: usize) -> Option<u64> {
    let Some(word) = text[start..].first_chunk() else {
        let add = |sum: u64, &byte: &u8| Some(10 * sum + u64::from(char::from(byte).to_digit(10)?));
        return text[start..end].iter().try_fold(0, add);
    };
    let digits = (u64::from_le_bytes(*word) ^ (0x30 * ONES)) << (64 - 8 * (end - start));
    if (digits | digits.wrapping_add(0x76 * ONES)) & (0x80 * ONES) != 0 {
        return None;
    }
    let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    Some(fours.wrapping_mul(10_000 << 32 | 1) >> 32)
}
