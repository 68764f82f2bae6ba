//! Checks the shape of delimited text, which CSV parsers pad or skip without a word.

use fearless_simd::{Simd, dispatch, prelude::*, u8x64};
use memchr::memchr_iter;

use crate::{Error, Result, Runner};

/// The longest line, in bytes. A LOBSTER book of 200 levels needs about 8,000.
pub const LONGEST_LINE: usize = 1 << 20;

/// What every line of a table should look like.
pub struct Shape<'a> {
    /// The byte between fields.
    pub separator: u8,
    /// The number of fields.
    pub width: usize,
    /// The header's line, which files joined end to end repeat; empty if there is none.
    pub header: &'a [u8],
}

/// What [`Shape::survey`] found.
#[derive(Debug, Default)]
pub struct Survey {
    /// How many lines the text has.
    pub lines: usize,
    /// The lines, counted from 0, that hold no values: blank ones and repeats of the header.
    pub skipped: Vec<usize>,
    /// The text without those lines, if it has any.
    pub kept: Option<Vec<u8>>,
}

impl Shape<'_> {
    /// Checks each line of the text. Errors count lines from 1.
    pub fn survey(&self, runner: &Runner, text: &[u8]) -> Result<Survey> {
        match dispatch!(runner.level, simd => self.count_regular(simd, text)) {
            Some(lines) => Ok(Survey { lines, ..Survey::default() }),
            None => self.survey_by_line(text),
        }
    }

    /// The number of lines, if none has a fault, a quotation mark or a reason to be skipped.
    ///
    /// It is fast because 64 bytes become bit masks at once, and counting a line's separators
    /// is then one instruction.
    #[inline(always)]
    fn count_regular<S: Simd>(&self, simd: S, text: &[u8]) -> Option<usize> {
        let (blocks, rest) = text.as_chunks::<64>();
        let mut last = [0; 64];
        last[..rest.len()].copy_from_slice(rest);
        last[rest.len()] = if text.ends_with(b"\n") { 0 } else { b'\n' };
        let (mut lines, mut start, mut fields) = (0, 0, 1);
        for (number, block) in blocks.iter().chain([&last]).enumerate() {
            let bytes = u8x64::from_slice(simd, block);
            let mut ends = bytes.simd_eq(b'\n').to_bitmask();
            let mut separators = bytes.simd_eq(self.separator).to_bitmask();
            if bytes.simd_eq(b'"').to_bitmask() != 0 {
                return None;
            }
            while ends != 0 {
                let in_line = ends ^ (ends - 1);
                let end = 64 * number + ends.trailing_zeros() as usize;
                let line = &text[start..end];
                fields += (separators & in_line).count_ones() as usize;
                if fields != self.width || line.len() > LONGEST_LINE || self.skips(line) {
                    return None;
                }
                (ends, separators) = (ends & !in_line, separators & !in_line);
                (lines, start, fields) = (lines + 1, end + 1, 1);
            }
            fields += separators.count_ones() as usize;
        }
        Some(lines)
    }

    fn survey_by_line(&self, text: &[u8]) -> Result<Survey> {
        let unfinished = text.last().is_some_and(|&byte| byte != b'\n').then_some(text.len());
        let mut survey = Survey::default();
        let mut start = 0;
        for end in memchr_iter(b'\n', text).chain(unfinished) {
            let line = &text[start..end];
            if line.len() <= LONGEST_LINE && self.skips(line) {
                survey.kept.get_or_insert_with(|| text[..start].to_vec());
                survey.skipped.push(survey.lines);
            } else if let Some(cause) = self.fault(line) {
                return Err(Error::Data { row: Some(survey.lines + 1), cause });
            } else if let Some(kept) = &mut survey.kept {
                kept.extend_from_slice(line);
                kept.push(b'\n');
            }
            survey.lines += 1;
            start = end + 1;
        }
        Ok(survey)
    }

    #[inline(always)]
    fn skips(&self, line: &[u8]) -> bool {
        let fills = |&byte: &u8| byte == self.separator || byte == b'"' || byte <= b' ' && byte > 0;
        line.iter().all(fills) || (!self.header.is_empty() && line.trim_ascii_end() == self.header)
    }

    fn fault(&self, line: &[u8]) -> Option<String> {
        let (width, mut fields, mut quoted) = (self.width, 1, false);
        for &byte in line {
            quoted ^= byte == b'"';
            fields += usize::from(byte == self.separator && !quoted);
        }
        if line.len() > LONGEST_LINE {
            Some(format!("the line is longer than the limit of {LONGEST_LINE} bytes"))
        } else if quoted {
            Some("a quotation mark is not closed".into())
        } else {
            let advice = if fields < width { "; the file may be truncated" } else { "" };
            (fields != width).then(|| format!("expected {width} fields, found {fields}{advice}"))
        }
    }
}
