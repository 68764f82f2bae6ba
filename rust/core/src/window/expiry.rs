//! `Ŷ` at each row of a block, sixteen rows at a time.
//!
//! Two pointers would mispredict a branch at almost every event. Here each time becomes a 16-bit
//! mark on a ruler that spans the block, and sixteen window edges search 32 marks at once, in
//! registers. Where an edge meets an event with its own mark, the exact times decide.
//!
//! Each stage is a loop of its own: a processor overlaps short chains of work, but not long ones.
//! Each also asks for a part of the coming blocks' memory, since all at once would stall it.

use fearless_simd::{Simd, i8x32, i16x8, i16x16, i64x4, mask8x32, prelude::*, u8x32, u32x8};

use super::ranks::Lookup;
use super::time::{Time, count_of_sixteen, count_up_to};
use crate::memory::prefetch;

/// So many rows leave about a hundred marks between two events.
pub const BLOCK: usize = 512;
/// The most events that may leave the window during a block.
const MOST_LEAVING: usize = 4 * BLOCK;
const LANES: usize = 16;
const GROUPS: usize = BLOCK / LANES;

/// A value for each of sixteen rows, in the order of [`transposed`].
type Group = [i16; LANES];

/// The lane of a row in its group, and the row of a lane. Packing marks leaves them so.
const fn transposed(index: usize) -> usize {
    index % 4 * 4 + index / 4
}

/// Room for the work on one block.
#[repr(C, align(32))]
pub struct Sweep {
    /// The mark of each row's left edge.
    edges: [Group; GROUPS],
    /// The block's rows before each row, less the events that have left since the block began.
    changes: [Group; GROUPS],
    /// The [`bits`] of the edges that meet an event with their own mark.
    doubts: [u32; GROUPS],
    /// The mark of the `i`th event to leave is at `i / 4` of plane `i % 4`.
    planes: [[i16; MOST_LEAVING / 4 + 8]; 4],
}

impl Sweep {
    pub fn new() -> Self {
        let groups = [[0; LANES]; GROUPS];
        Self { edges: groups, changes: groups, doubts: [0; GROUPS], planes: [[0; _]; 4] }
    }

    /// Writes `Ŷ` for the block from `first`, before which `expired` events had left the window,
    /// and says how many have left by its end.
    ///
    /// It gives up near the end of the times, and if too many leave. Unsorted times do no harm.
    #[inline(always)]
    pub fn run<S: Simd, T: Time>(
        &mut self,
        simd: S,
        times: &[T],
        (first, expired): (usize, usize),
        (window, lookup): (T, &Lookup),
        out: &mut [f64],
    ) -> Option<usize> {
        let rows: &[T; BLOCK] = times[first..].first_chunk()?;
        let out: &mut [f64; BLOCK] = out.try_into().ok()?;
        let [first_edge, last_edge] = [rows[0], rows[BLOCK - 1]].map(|row| row.earlier_by(window));
        let earliest = if times[expired] < first_edge { times[expired] } else { first_edge };
        let ruler = T::ruler(earliest, last_edge)?;
        let leaving = self.mark_leaving(simd, (&times[expired..], rows), last_edge, ruler)?;
        for (group, (edges, rows)) in self.edges.iter_mut().zip(rows.as_chunks().0).enumerate() {
            prefetch(out, BLOCK + 8 * group);
            *edges = marks(simd, rows, Some(window), ruler);
        }
        // Each group starts where the one before stopped, so two halves take turns at waiting.
        let halfway = self.edges[GROUPS / 2 - 1][LANES - 1];
        let mut passed = [0, self.planes[3][..leaving / 4].partition_point(|&mark| mark < halfway)];
        for group in 0..GROUPS / 2 {
            for row in [LANES * group, LANES * group + 8] {
                prefetch(rows, 2 * BLOCK + row);
                prefetch(out, BLOCK + BLOCK / 2 + row);
            }
            self.search(simd, group, &mut passed[0])?;
            self.search(simd, group + GROUPS / 2, &mut passed[1])?;
        }
        self.settle_doubts(simd, &times[expired..first + BLOCK], window);
        self.look_up((first + 1 - expired) as i64, lookup, out);
        let left = (BLOCK as i16 - 1 - self.changes[GROUPS - 1][LANES - 1]) as usize;
        Some(expired.saturating_add(left).min(first + BLOCK - 1))
    }

    /// Marks the `times` up to `last_edge`, and closes the planes with marks that no edge passes.
    /// It says how many there are.
    #[inline(always)]
    fn mark_leaving<S: Simd, T: Time>(
        &mut self,
        simd: S,
        (times, rows): (&[T], &[T; BLOCK]),
        last_edge: T,
        ruler: T::Ruler,
    ) -> Option<usize> {
        for (group, times) in times.as_chunks().0.iter().take(MOST_LEAVING / LANES).enumerate() {
            prefetch(rows, 2 * BLOCK + BLOCK / 2 + 8 * group);
            let marks = marks(simd, times, None, ruler);
            for (plane, marks) in self.planes.iter_mut().zip(marks.as_chunks::<4>().0) {
                plane[4 * group..][..4].copy_from_slice(marks);
            }
            if times[LANES - 1] > last_edge {
                let leaving = LANES * group + count_of_sixteen(simd, times, last_edge);
                for (offset, plane) in self.planes.iter_mut().enumerate() {
                    plane[(leaving + 3 - offset) / 4..][..8].fill(i16::MAX);
                }
                return Some(leaving);
            }
        }
        None
    }

    /// Counts the marks below each edge of a group, from the columns `passed` by the one before.
    #[inline(always)]
    fn search<S: Simd>(&mut self, simd: S, group: usize, passed: &mut usize) -> Option<()> {
        let edges = i16x16::load_array_ref(simd, &self.edges[group]);
        let last_edge = i16x16::splat(simd, self.edges[group][LANES - 1]);
        let rows = i16x16::from_fn(simd, |lane| transposed(lane) as i16);
        let mut change = rows + ((LANES * group) as i16 - 4 * *passed as i16);
        let mut meets = edges.simd_gt(edges);
        loop {
            let mut planes = [edges; 4];
            for (lanes, plane) in planes.iter_mut().zip(&self.planes) {
                let marks = i16x8::from_slice(simd, plane.get(*passed..*passed + 8)?);
                *lanes = i16x16::block_splat(marks);
            }
            let step = bits(planes[3].simd_lt(last_edge).to_vector()).count_ones() / 4;
            *passed += step as usize;
            // A binary search of the last plane, by byte shuffles, finds each edge's column.
            let mut bytes = i16x16::splat(simd, 0x0100);
            for step in [4, 2, 1] {
                let probe = pick(planes[3], bytes + (step - 1) * 0x0202);
                bytes += probe.simd_lt(edges).to_vector() & (step * 0x0202);
            }
            change -= (bytes & 0xff) << 1;
            for plane in planes {
                let mark = pick(plane, bytes);
                change += mark.simd_lt(edges).to_vector();
                meets |= mark.simd_eq(edges);
            }
            if step < 8 {
                self.changes[group] = change.to_array();
                self.doubts[group] = bits(meets.to_vector()) as u32;
                return Some(());
            }
        }
    }

    /// `times` runs from the first event that may leave to the block's last row.
    #[inline(always)]
    fn settle_doubts<S: Simd, T: Time>(&mut self, simd: S, times: &[T], window: T) {
        // A bit for each group leaves one branch to mispredict, and not one for each.
        let mut doubtful = 0;
        for (eighth, doubts) in self.doubts.chunks(8).enumerate() {
            doubtful |= u32x8::from_slice(simd, doubts).simd_ne(0).to_bitmask() << (8 * eighth);
        }
        while doubtful != 0 {
            let group = doubtful.trailing_zeros() as usize % GROUPS;
            let mut lanes = self.doubts[group] & 0x5555_5555;
            doubtful &= doubtful - 1;
            while lanes != 0 {
                let lane = lanes.trailing_zeros() as usize / 2;
                let (row, change) =
                    (LANES * group + transposed(lane), &mut self.changes[group][lane]);
                let place = times.len() - BLOCK + row;
                let edge = times[place].earlier_by(window);
                *change -= match times.get((row as i16 - *change) as usize..place) {
                    Some(unsure @ [_, second, ..]) if *second <= edge => {
                        count_up_to(unsure, edge).min(MOST_LEAVING) as i16
                    }
                    Some([only, ..]) => i16::from(*only <= edge),
                    _ => 0,
                };
                lanes &= lanes - 1;
            }
        }
    }

    /// Writes `Ŷ` for `count` plus each change.
    #[inline(always)]
    fn look_up(&self, count: i64, lookup: &Lookup, out: &mut [f64; BLOCK]) {
        let changes = self.changes.as_flattened();
        let least = changes.iter().copied().fold(i16::MAX, i16::min);
        let most = changes.iter().copied().fold(i16::MIN, i16::max);
        let table = lookup.table_from(count + i64::from(least));
        let Some(table) = table.filter(|_| most.abs_diff(least) < 256) else {
            for (row, out) in out.iter_mut().enumerate() {
                let change = self.changes[row / LANES][transposed(row % LANES)];
                *out = lookup.fraction(count + i64::from(change));
            }
            return;
        };
        let mut places = self.changes;
        places.as_flattened_mut().iter_mut().for_each(|place| *place -= least);
        for (out, places) in out.as_chunks_mut::<LANES>().0.iter_mut().zip(&places) {
            for (row, out) in out.iter_mut().enumerate() {
                // A byte indexes this table without a check.
                *out = table[usize::from(places[transposed(row)] as u8)];
            }
        }
    }
}

/// The marks of the times, or of the left edges of their windows.
///
/// A time beyond the ruler spoils the marks of later ones, and of no others.
#[inline(always)]
fn marks<S: Simd, T: Time>(
    simd: S,
    times: &[T; LANES],
    window: Option<T>,
    ruler: T::Ruler,
) -> Group {
    let mut packed = i64x4::splat(simd, T::MARK_BIAS.wrapping_neg());
    for (quarter, times) in (0..).zip(times.chunks(4)) {
        let mut times = T::Lanes::<S>::from_slice(simd, times);
        if let Some(window) = window {
            times -= window;
        }
        packed += T::marks(times, ruler) << (16 * quarter);
    }
    (packed.bitcast::<i16x16<S>>() ^ i16::MIN).to_array()
}

/// In each lane, the mark at that pair of `bytes`.
#[inline(always)]
fn pick<S: Simd>(marks: i16x16<S>, bytes: i16x16<S>) -> i16x16<S> {
    marks.swizzle_dyn_within_blocks(bytes.bitcast::<u8x32<S>>())
}

/// Two bits for each lane that is −1.
#[inline(always)]
fn bits<S: Simd>(lanes: i16x16<S>) -> u64 {
    mask8x32::from_vector(lanes.bitcast::<i8x32<S>>()).to_bitmask()
}
