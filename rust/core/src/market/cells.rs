//! Finds the cells of delimited text, and reads whole columns of short ones without a branch.

use fearless_simd::{Simd, i16x16, prelude::*, u8x32, u8x64, u16x8, u16x16, u64x4};

/// So much text, and the starts of its fields, stay in the first-level cache.
pub(super) const LONGEST_PIECE: usize = 1 << 14;
/// Lets the first cell, like any other, be read as the word that ends where it does.
const MARGIN: usize = 16;
/// Any `u16` indexes this many bytes with a word to spare, and so needs no check.
const REACH: usize = (1 << 16) + 8;

/// The places, from 1, of the set bits of each byte.
static SET_BITS: [[u16; 8]; 256] = {
    let (mut table, mut byte) = ([[0; 8]; 256], 0);
    while byte < table.len() {
        let (mut bits, mut found) = (byte, 0);
        while bits != 0 {
            table[byte][found] = bits.trailing_zeros() as u16 + 1;
            (bits, found) = (bits & (bits - 1), found + 1);
        }
        byte += 1;
    }
    table
};

/// Some whole lines, and where their fields start.
pub(super) struct Piece {
    text: Vec<u8>,
    starts: Vec<u16>,
    width: usize,
    lines: usize,
    has_returns: bool,
}

impl Piece {
    /// Room for lines of `width` fields.
    pub fn new(width: usize) -> Self {
        let (text, starts) = (vec![0; MARGIN + REACH], vec![0; LONGEST_PIECE + 128 + width]);
        Self { text, starts, width, lines: 0, has_returns: false }
    }

    /// Takes in lines, and says how many, if each has its fields and none has a quotation mark.
    ///
    /// 64 bytes become a bit mask at once, so no branch depends on a field's length.
    #[inline(always)]
    pub fn load<S: Simd>(&mut self, simd: S, text: &[u8], separator: u8) -> Option<usize> {
        let copy = &mut self.text[MARGIN..][..text.len().next_multiple_of(64)];
        copy[..text.len()].copy_from_slice(text);
        copy[text.len()..].fill(0);
        let (mut fields, mut lines, mut quotes, mut returns) = (0, 0, 0, 0);
        let mut offset = u16x8::splat(simd, 0);
        for block in copy.as_chunks::<64>().0 {
            let bytes = u8x64::from_slice(simd, block);
            let line_ends = bytes.simd_eq(b'\n').to_bitmask();
            let ends = line_ends | bytes.simd_eq(separator).to_bitmask();
            quotes |= bytes.simd_eq(b'"').to_bitmask();
            returns |= bytes.simd_eq(b'\r').to_bitmask();
            lines += line_ends.count_ones() as usize;
            let (room, mut found) = (&mut self.starts[fields + 1..][..64], 0);
            for ends in ends.to_le_bytes() {
                // The next store overwrites any beyond the count.
                let starts = u16x8::load_array_ref(simd, &SET_BITS[usize::from(ends)]) + offset;
                room[found..found + 8].copy_from_slice(starts.as_slice());
                found += ends.count_ones() as usize;
                offset += 8;
            }
            fields += found;
        }
        (self.lines, self.has_returns) = (lines, returns != 0);
        let ends_line = |&next: &u16| match text[..usize::from(next)] {
            [.., b'\r', b'\n'] => true,
            [.., last] => last == b'\n' && !self.has_returns,
            [] => false,
        };
        let is_regular = quotes == 0
            && fields == lines * self.width
            && self.starts[self.width..=fields].iter().step_by(self.width).all(ends_line);
        is_regular.then_some(lines)
    }

    /// The cells of the column at `index`.
    pub fn column(&self, index: usize) -> Option<Cells<'_>> {
        let gap = 1 + usize::from(self.has_returns && index + 1 == self.width);
        let words = self.text[MARGIN - 8 - gap..].first_chunk()?;
        let starts = &self.starts[index..][..self.lines * self.width];
        Some(Cells { words, starts, width: self.width, gap })
    }
}

/// One column of a [`Piece`].
#[derive(Clone, Copy)]
pub(super) struct Cells<'a> {
    /// The text, shifted so that the start of the next field indexes a cell's last eight bytes.
    words: &'a [u8; REACH],
    /// The starts of `width` fields for each line, from the column's own on.
    starts: &'a [u16],
    width: usize,
    /// The bytes between a cell and the next field: two where a carriage return ends it.
    gap: usize,
}

impl Cells<'_> {
    #[inline(always)]
    pub fn len(self) -> usize {
        self.starts.len() / self.width
    }

    /// Where each cell starts and ends in the piece.
    #[inline(always)]
    pub fn bounds(self) -> impl Iterator<Item = (usize, usize)> {
        assert!(self.width >= 2);
        let lines = self.starts.chunks_exact(self.width);
        lines.map(move |starts| (usize::from(starts[0]), usize::from(starts[1]) - self.gap))
    }

    /// Shows `take` the last eight bytes of each cell, and gives the sum of the cells' lengths.
    #[inline(always)]
    pub fn last_words<T>(self, out: &mut [T], mut take: impl FnMut(&mut T, [u8; 8])) -> usize {
        assert!(self.width >= 2);
        let mut spans = 0;
        for (out, starts) in out.iter_mut().zip(self.starts.chunks_exact(self.width)) {
            let (start, next) = (usize::from(starts[0]), usize::from(starts[1]));
            spans += next - start;
            take(out, std::array::from_fn(|byte| self.words[next + byte]));
        }
        spans - self.gap * self.len()
    }

    /// Puts the cells in `numbers`, and says whether all are of one to eight digits.
    ///
    /// They are if each ends in a digit, and the runs of digits that end them fill all of them.
    #[inline(always)]
    pub fn short_numbers<S: Simd>(self, simd: S, numbers: &mut Vec<u64>) -> bool {
        let (count, zero) = (self.len(), u64::from_le_bytes(*b"       0"));
        numbers.resize(count.next_multiple_of(4), 0);
        numbers[count..].fill(zero);
        let padding = numbers.len() - count;
        let bytes = self.last_words(numbers, |word, bytes| *word = u64::from_le_bytes(bytes));
        let (mut others, mut ever_other) = (0, 0);
        for four in numbers.as_chunks_mut::<4>().0 {
            let digits = u64x4::load_array_ref(simd, four).bitcast::<u8x32<S>>() - b'0';
            let mut outside: u64x4<S> = digits.simd_gt(9).to_vector().bitcast();
            for bits in [8, 16, 32] {
                outside |= outside >> bits;
            }
            let mask = outside.bitcast::<u8x32<S>>().simd_gt(127).to_bitmask();
            others += mask.count_ones() as usize;
            ever_other |= mask;
            *four = values(digits.bitcast::<u64x4<S>>() & !outside).to_array();
        }
        let fills = 8 * numbers.len() - others == bytes + padding;
        numbers.truncate(count);
        fills && ever_other & 0x8080_8080 == 0
    }
}

/// The numbers of eight digits, one to a byte, with the most significant first.
#[inline(always)]
fn values<S: Simd>(digits: u64x4<S>) -> u64x4<S> {
    let pairs = (digits.bitcast::<u16x16<S>>() * (10 << 8 | 1)) >> 8;
    let weights = i16x16::from_fn(digits.simd, |lane| [100, 1][lane % 2]);
    let fours: u64x4<S> = pairs.bitcast::<i16x16<S>>().pairwise_dot_product(weights).bitcast();
    let both = (fours | fours >> 16) & 0xffff_ffff;
    let weights = i16x16::from_fn(digits.simd, |lane| [10_000, 1][lane % 2]);
    both.bitcast::<i16x16<S>>().pairwise_dot_product(weights).bitcast()
}
