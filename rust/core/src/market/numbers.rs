//! Reads the digits of a number eight at a time, as one word.

const ONES: u64 = 0x0101_0101_0101_0101;
const POWERS_OF_TEN: [u64; 16] = {
    let (mut powers, mut exponent) = ([1; 16], 1);
    while exponent < powers.len() {
        powers[exponent] = 10 * powers[exponent - 1];
        exponent += 1;
    }
    powers
};

/// A number with a point and so few digits that one division gives the nearest float.
#[inline(always)]
pub(super) fn decimal(text: &[u8], start: usize, end: usize) -> Option<f64> {
    let point = start + text[start..end].iter().position(|&byte| byte == b'.')?;
    (end - start <= POWERS_OF_TEN.len()).then_some(())?;
    let scale = POWERS_OF_TEN[end - point - 1];
    let units = unsigned(text, start, point)? * scale + unsigned(text, point + 1, end)?;
    Some(units as i64 as f64 / scale as i64 as f64)
}

#[inline(always)]
pub(super) fn integer(text: &[u8], start: usize, end: usize) -> Option<i64> {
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
    let word = match text.get(start..start + 8).and_then(<[u8]>::first_chunk) {
        Some(bytes) => u64::from_le_bytes(*bytes),
        None => last_word(&text[start..]),
    };
    let digits = (word ^ (0x30 * ONES)) << (8 * (8 - (end - start)));
    ((digits | digits.wrapping_add(0x76 * ONES)) & (0x80 * ONES) == 0).then_some(())?;
    let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    Some(fours.wrapping_mul(10_000 << 32 | 1) >> 32)
}

#[cold]
fn last_word(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte))
}
