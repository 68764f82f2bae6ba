//! Works with the processor's caches and the system's pages.

const PAGE_BYTES: usize = 1 << 12;
/// The size of the large pages that NumPy asks the system for.
pub const HUGE_PAGE_BYTES: usize = 1 << 21;

/// The part of `values` on each huge page, after the index of its first value.
///
/// Threads that take one each never wait for each other's page faults.
pub fn huge_pages(values: &mut [f64]) -> Vec<(usize, &mut [f64])> {
    let length = HUGE_PAGE_BYTES / size_of::<f64>();
    let head = values.as_ptr().align_offset(HUGE_PAGE_BYTES).min(length).min(values.len());
    let (before, pages) = values.split_at_mut(head);
    let pages = (head..).step_by(length).zip(pages.chunks_mut(length));
    [(0, before)].into_iter().chain(pages).collect()
}

/// Makes the system map the pages of `room`, by overwriting a value on each.
pub fn touch(room: &mut [f64]) {
    room.iter_mut().step_by(PAGE_BYTES / size_of::<f64>()).for_each(|value| *value = 0.0);
}

/// Has the place at `index` fetched from memory while other work goes on. It may lie beyond the end.
#[inline(always)]
pub fn prefetch<T>(values: &[T], index: usize) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse2) = fearless_simd::Level::baseline().as_sse2() {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        fearless_simd::kernel!(
            #[inline(always)]
            fn hint(_sse2: Sse2, address: *const i8) {
                _mm_prefetch::<_MM_HINT_T0>(address);
            }
        );
        hint(sse2, values.as_ptr().wrapping_add(index).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (values, index);
}
