//! `Ŷ` at each row of a block, sixteen rows at a time.
//!
//! Two pointers would mispredict a branch at almost every event. Here each time becomes a 16-bit
//! mark on a ruler that spans the block, and sixteen window edges search 32 marks at once, in
//! registers. Where an edge meets an event with its own mark, the exact times decide.

use fearless_simd::{Simd, i8x32, i16x8, i16x16, mask8x32, prelude::*, u8x32};

use super::marks::{LANE_OF_ROW, LANES, ROW_IN_LANE, dealt, marks, quarters};
use super::ranks::{Lookup, RUN};
use super::time::{Time, count_of_sixteen, count_up_to};
use crate::memory::prefetch;

/// So many rows leave about a hundred marks between two events.
pub const BLOCK: usize = 512;
/// The most events that may leave the window during a block.
const MOST_LEAVING: usize = 4 * BLOCK;
const GROUPS: usize = BLOCK / LANES;
/// The groups by which the search runs ahead, so that no look-up waits for it.
const LEAD: usize = 2;
/// A group's counts fit one [`RUN`] of the table unless more events than this leave during it.
const SPARE: i16 = (RUN - LANES) as i16;

/// A value for each of sixteen rows, in the order of [`ROW_IN_LANE`].
type Group = [i16; LANES];

/// Room for the work on one block. Groups beyond its end, whose edges pass nothing, spare a branch.
#[repr(C, align(32))]
pub struct Sweep {
    /// The mark of each row's left edge.
    edges: [Group; GROUPS + LEAD],
    /// [`SPARE`] and the group's rows before each row, less the events that have left from the
    /// group's column on.
    places: [Group; GROUPS + LEAD],
    /// The edges that meet an event with their own mark: a bit for each of sixteen groups, the
    /// earliest on top.
    doubts: [Group; GROUPS / 16 + 1],
    /// The mark of the `i`th event to leave is in column `i / 4` of plane `i % 4`.
    planes: [[i16; MOST_LEAVING / 4 + 16]; 4],
    /// The column at which each group's search starts.
    columns: [usize; GROUPS + LEAD],
}

/// What the search of one group hands to that of the next.
struct Progress<S: Simd> {
    column: usize,
    doubts: i16x16<S>,
}

impl Sweep {
    pub fn new() -> Self {
        let edges = [[i16::MIN; LANES]; GROUPS + LEAD];
        Self { edges, places: edges, doubts: [[0; _]; _], planes: [[0; _]; 4], columns: [0; _] }
    }

    /// Writes `Ŷ` for the block from `first`, before which at least `expired` events had left the
    /// window, and gives such a number for its end.
    ///
    /// It gives up near the end of the times, if too many leave, and unless the block's rows are
    /// finite and in order up to the next one. Unsorted times elsewhere do no harm.
    #[inline(always)]
    pub fn run<S: Simd, T: Time>(
        &mut self,
        simd: S,
        times: &[T],
        (first, expired): (usize, usize),
        (window, lookup): (T, &Lookup),
        out: &mut [f64],
    ) -> Option<usize> {
        let rows: &[T; BLOCK + 1] = times[first..].first_chunk()?;
        let out: &mut [f64; BLOCK] = out.try_into().ok()?;
        let [first_edge, last_edge] = [rows[0], rows[BLOCK - 1]].map(|row| row.earlier_by(window));
        let earliest = if times[expired] < first_edge { times[expired] } else { first_edge };
        let ruler = T::ruler(earliest, last_edge)?;
        self.mark_edges(simd, rows, window, ruler)?;
        self.mark_leaving(simd, &times[expired..], last_edge, ruler)?;
        let mut progress = Progress { column: 0, doubts: i16x16::splat(simd, 0) };
        for group in 0..LEAD {
            self.search(simd, group, &mut progress)?;
        }
        for (group, out) in out.as_chunks_mut().0.iter_mut().enumerate() {
            for line in [0, 8] {
                prefetch(rows, BLOCK + LANES * group + line);
                prefetch(out, BLOCK / 2 + line);
            }
            // The search is a long chain in the vector units, and the look-up fills its waits.
            self.search(simd, group + LEAD, &mut progress)?;
            self.look_up(group, (first + 1 - expired) as i64, lookup, out);
        }
        self.settle_doubts(simd, &times[expired..first + BLOCK], (window, lookup), out);
        Some((expired + self.left_at(BLOCK - 1)).min(first + BLOCK - 1))
    }

    /// Marks the left edges of the rows' windows, and fails unless the rows are in order.
    #[inline(always)]
    fn mark_edges<S: Simd, T: Time>(
        &mut self,
        simd: S,
        rows: &[T; BLOCK + 1],
        window: T,
        ruler: T::Ruler,
    ) -> Option<()> {
        let first = T::Lanes::<S>::splat(simd, rows[0]);
        let mut in_order = first.simd_le(first);
        let groups = rows.as_chunks().0.iter().zip(rows[1..].as_chunks().0);
        for (edges, (rows, next)) in self.edges.iter_mut().zip(groups) {
            let mut rows = quarters(simd, rows);
            for (rows, next) in rows.iter_mut().zip(quarters(simd, next)) {
                in_order &= rows.simd_le(next);
                *rows -= window;
            }
            *edges = marks::<S, T>(rows, ruler).to_array();
        }
        in_order.all_true().then_some(())
    }

    /// Marks the `times` up to `last_edge`, and closes the planes with marks that no edge passes.
    #[inline(always)]
    fn mark_leaving<S: Simd, T: Time>(
        &mut self,
        simd: S,
        times: &[T],
        last_edge: T,
        ruler: T::Ruler,
    ) -> Option<()> {
        let pairs = times.as_chunks().0.as_chunks().0;
        for (index, pair) in pairs.iter().take(MOST_LEAVING / (2 * LANES)).enumerate() {
            for (plane, marks) in self.planes.iter_mut().zip(dealt(simd, pair, ruler)) {
                marks.store_slice(&mut plane[8 * index..][..8]);
            }
            if pair[1][LANES - 1] > last_edge {
                let leaving = 2 * LANES * index
                    + count_of_sixteen(simd, &pair[0], last_edge)
                    + count_of_sixteen(simd, &pair[1], last_edge);
                for (offset, plane) in self.planes.iter_mut().enumerate() {
                    plane[(leaving + 3 - offset) / 4..][..8].fill(i16::MAX);
                }
                return Some(());
            }
        }
        None
    }

    /// Counts the marks below each edge of a group, eight columns at a time.
    #[inline(always)]
    fn search<S: Simd>(&mut self, simd: S, group: usize, progress: &mut Progress<S>) -> Option<()> {
        let Progress { column, doubts } = progress;
        let edges = i16x16::load_array_ref(simd, &self.edges[group]);
        let last_edge = i16x16::splat(simd, self.edges[group][LANES - 1]);
        let mut places = i16x16::load_array(simd, ROW_IN_LANE) + SPARE;
        let mut meets = edges.simd_gt(edges);
        self.columns[group] = *column;
        loop {
            let mut marks = [edges; 4];
            for (lanes, plane) in marks.iter_mut().zip(&self.planes) {
                let near = i16x8::from_slice(simd, plane.get(*column..*column + 8)?);
                *lanes = i16x16::block_splat(near);
            }
            let passed = bits(marks[3].simd_lt(last_edge).to_vector());
            // The last plane gives each edge's pair of columns, then its column, as bytes to pick.
            let mut pairs_passed = i16x16::splat(simd, 0);
            for probe in [1, 3, 5] {
                pairs_passed -= edges.simd_gt(self.planes[3][*column + probe]).to_vector();
            }
            let mut bytes = pairs_passed * 0x0404 + 0x0100;
            bytes += pick(marks[3], bytes).simd_lt(edges).to_vector() & 0x0202;
            *column += passed.count_ones() as usize / 4;
            for marks in &mut marks {
                *marks = pick(*marks, bytes);
            }
            // A binary search goes down that column, to the first mark that is not below the edge.
            let two = marks[1].simd_lt(edges);
            let [earlier, later] = [two.select(marks[2], marks[0]), two.select(marks[3], marks[1])];
            let one = earlier.simd_lt(edges);
            let next = one.select(later, earlier);
            let pairs = two.to_vector() - (bytes & 0xff);
            places += pairs + pairs + one.to_vector();
            meets |= next.simd_eq(edges);
            if passed != u32::MAX {
                break;
            }
            places += next.simd_lt(edges).to_vector();
        }
        *doubts = *doubts + *doubts - meets.to_vector();
        (self.places[group], self.doubts[group / 16]) = (places.to_array(), doubts.to_array());
        Some(())
    }

    /// Writes a group's `Ŷ`. The block's first row would have `count` if no event left.
    #[inline(always)]
    fn look_up(&self, group: usize, count: i64, lookup: &Lookup, out: &mut [f64; LANES]) {
        let places = &self.places[group];
        let at_place_zero =
            count + (LANES * group) as i64 - 4 * self.columns[group] as i64 - i64::from(SPARE);
        match lookup.run_from(at_place_zero) {
            // No place lies more than fifteen below the last.
            Some(run) if places[LANES - 1] >= LANES as i16 => {
                // A byte indexes the run without a check. Single rows compile to slower code.
                for (out, lanes) in
                    out.as_chunks_mut().0.iter_mut().zip(LANE_OF_ROW.as_chunks::<2>().0)
                {
                    *out = lanes.map(|lane| run[usize::from(places[lane] as u8)]);
                }
            }
            _ => look_up_singly(places, at_place_zero, lookup, out),
        }
    }

    /// The events that have left by this row of the block, but for any with its edge's own mark.
    #[inline(always)]
    fn left_at(&self, row: usize) -> usize {
        let (group, row) = (row / LANES, row % LANES);
        let since = SPARE + row as i16 - self.places[group][LANE_OF_ROW[row]];
        4 * self.columns[group] + since as usize
    }

    /// `times` runs from the first event that may leave to the block's last row.
    #[inline(always)]
    fn settle_doubts<S: Simd, T: Time>(
        &self,
        simd: S,
        times: &[T],
        (window, lookup): (T, &Lookup),
        out: &mut [f64; BLOCK],
    ) {
        // A bit for each word of doubts leaves one branch to mispredict, and not one for each.
        let mut words = 0;
        for (index, doubts) in self.doubts[..GROUPS / 16].iter().enumerate() {
            words |=
                i16x16::load_array_ref(simd, doubts).simd_ne(0).to_bitmask() << (LANES * index);
        }
        while words != 0 {
            let word = words.trailing_zeros() as usize % GROUPS;
            let mut groups = self.doubts.as_flattened()[word] as u16;
            words &= words - 1;
            while groups != 0 {
                let group = word / LANES * 16 + 15 - groups.trailing_zeros() as usize;
                let row = LANES * group + ROW_IN_LANE[word % LANES] as usize;
                let (place, left) = (times.len() - BLOCK + row, self.left_at(row));
                let edge = times[place].earlier_by(window);
                let more = match times.get(left..place) {
                    Some(unsure @ [_, second, ..]) if *second <= edge => count_up_to(unsure, edge),
                    Some([only, ..]) => usize::from(*only <= edge),
                    _ => 0,
                };
                out[row] = lookup.fraction(place as i64 + 1 - (left + more) as i64);
                groups &= groups - 1;
            }
        }
    }
}

#[cold]
#[inline(never)]
fn look_up_singly(places: &Group, at_place_zero: i64, lookup: &Lookup, out: &mut [f64; LANES]) {
    for (out, lane) in out.iter_mut().zip(LANE_OF_ROW) {
        *out = lookup.fraction(at_place_zero + i64::from(places[lane]));
    }
}

/// In each lane, the mark at that pair of `bytes`.
#[inline(always)]
fn pick<S: Simd>(marks: i16x16<S>, bytes: i16x16<S>) -> i16x16<S> {
    marks.swizzle_dyn_within_blocks(bytes.bitcast::<u8x32<S>>())
}

/// Two bits for each lane that is −1.
#[inline(always)]
fn bits<S: Simd>(lanes: i16x16<S>) -> u32 {
    mask8x32::from_vector(lanes.bitcast::<i8x32<S>>()).to_bitmask() as u32
}
