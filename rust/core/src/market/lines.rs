//! Checks the shape of delimited text, which CSV parsers pad or skip without a word.

use memchr::memchr_iter;

use crate::{Error, Result};

/// The longest line, in bytes. A LOBSTER book of 200 levels needs about 8,000.
pub const LONGEST_LINE: usize = 1 << 20;

/// What [`survey`] found.
#[derive(Debug, Default)]
pub struct Survey {
    /// How many lines the text has.
    pub lines: usize,
    /// The lines, counted from 0, that hold no values: blank ones and repeats of the header.
    pub skipped: Vec<usize>,
    /// The text without those lines, if it has any.
    pub kept: Option<Vec<u8>>,
}

/// Checks that each line has `width` fields. Errors count lines from 1.
pub fn survey(text: &[u8], separator: u8, width: usize, header: &[u8]) -> Result<Survey> {
    let quoted = memchr::memchr(b'"', text).is_some();
    let unfinished = text.last().is_some_and(|&byte| byte != b'\n').then_some(text.len());
    let is_filler = |&byte: &u8| byte == separator || byte == b'"' || byte.is_ascii_whitespace();
    let mut survey = Survey::default();
    let mut start = 0;
    for end in memchr_iter(b'\n', text).chain(unfinished) {
        let line = &text[start..end];
        let problem = |cause| Err(Error::Data { row: Some(survey.lines + 1), cause });
        if line.len() > LONGEST_LINE {
            return problem(format!("the line is longer than the limit of {LONGEST_LINE} bytes"));
        }
        if line.iter().all(is_filler) || line.trim_ascii_end() == header {
            survey.kept.get_or_insert_with(|| text[..start].to_vec());
            survey.skipped.push(survey.lines);
        } else {
            match fields(line, separator, quoted) {
                None => return problem("a quotation mark is not closed".into()),
                Some(fields) if fields != width => {
                    let advice = if fields < width { "; the file may be truncated" } else { "" };
                    return problem(format!("expected {width} fields, found {fields}{advice}"));
                }
                Some(_) => {}
            }
            if let Some(kept) = &mut survey.kept {
                kept.extend_from_slice(line);
                kept.push(b'\n');
            }
        }
        survey.lines += 1;
        start = end + 1;
    }
    Ok(survey)
}

/// The number of fields in a line, unless it ends inside quotation marks.
#[inline]
fn fields(line: &[u8], separator: u8, quoted: bool) -> Option<usize> {
    if !quoted {
        return Some(1 + memchr_iter(separator, line).count());
    }
    let (mut fields, mut inside) = (1, false);
    for &byte in line {
        inside ^= byte == b'"';
        fields += usize::from(byte == separator && !inside);
    }
    (!inside).then_some(fields)
}
