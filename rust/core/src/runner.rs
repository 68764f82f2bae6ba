//! Where a kernel runs: on which threads, at which SIMD level, and until when.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use fearless_simd::Level;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::{Error, Result};

/// The threads and SIMD level of one call, and its way to be interrupted.
#[derive(Clone, Copy)]
pub struct Runner<'a> {
    /// The instruction set that kernels dispatch to.
    pub level: Level,
    /// The most threads that work at once, the caller's included.
    pub threads: usize,
    /// Says whether to stop. Kernels ask often, so it must be cheap.
    pub should_stop: &'a (dyn Fn() -> bool + Sync),
}

impl Runner<'_> {
    /// A runner that nothing interrupts.
    pub fn new(level: Level, threads: usize) -> Self {
        let should_stop = &|| false;
        Self { level, threads, should_stop }
    }

    /// Fails once the user has asked to stop. Long loops call it every few milliseconds.
    pub fn poll(&self) -> Result<()> {
        if (self.should_stop)() { Err(Error::Interrupted) } else { Ok(()) }
    }

    /// Runs `work` on every job, and reports the failure of the earliest job that has one.
    pub fn for_each<J>(
        &self,
        jobs: impl ExactSizeIterator<Item = J> + Send,
        work: impl Fn(J) -> Result<()> + Sync,
    ) -> Result<()> {
        self.for_each_with(jobs, || (), |(), job| work(job))
    }

    /// As [`Self::for_each`], with a `scratch` value for each thread.
    ///
    /// Jobs start in order. The calling thread works too, since only it can see Ctrl-C.
    pub fn for_each_with<J, T>(
        &self,
        jobs: impl ExactSizeIterator<Item = J> + Send,
        scratch: impl Fn() -> T + Sync,
        work: impl Fn(&mut T, J) -> Result<()> + Sync,
    ) -> Result<()> {
        let helpers = self.threads.min(jobs.len()).saturating_sub(1);
        let queue = Mutex::new(jobs.enumerate());
        let failures = Mutex::new(Vec::new());
        let failed = AtomicBool::new(false);
        let drain = || {
            let mut scratch = scratch();
            while !failed.load(Relaxed) {
                let Some((index, job)) = lock(&queue).next() else { break };
                if let Err(error) = work(&mut scratch, job).and_then(|()| self.poll()) {
                    failed.store(true, Relaxed);
                    lock(&failures).push((index, error));
                }
            }
        };
        match (helpers > 0).then(|| pool(helpers)).flatten() {
            Some(pool) => pool.in_place_scope(|scope| {
                (0..helpers).for_each(|_| scope.spawn(|_| drain()));
                drain();
            }),
            None => drain(),
        }
        let earliest = lock(&failures).drain(..).min_by_key(|(index, _)| *index);
        earliest.map_or(Ok(()), |(_, error)| Err(error))
    }
}

/// Locks a mutex whose data stays valid if a holder panicked.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A pool of at least `size` threads, or `None` if the system grants none.
///
/// Rayon's global pool would hang in a forked child, which inherits it without its threads.
fn pool(size: usize) -> Option<Arc<ThreadPool>> {
    static POOL: Mutex<Option<(u32, Arc<ThreadPool>)>> = Mutex::new(None);
    let process = std::process::id();
    let mut cached = POOL.try_lock().ok()?;
    match cached.take() {
        Some((owner, inherited)) if owner != process => std::mem::forget(inherited),
        own => *cached = own.filter(|(_, pool)| pool.current_num_threads() >= size),
    }
    if cached.is_none() {
        let pool = ThreadPoolBuilder::new().num_threads(size).build().ok()?;
        *cached = Some((process, Arc::new(pool)));
    }
    cached.as_ref().map(|(_, pool)| Arc::clone(pool))
}

/// The SIMD levels that this processor runs, by name, from the scalar form up to the best.
pub fn simd_levels() -> Vec<(&'static str, Level)> {
    let best = Level::new();
    let levels = [
        ("scalar", Some(Level::fallback())),
        #[cfg(target_arch = "x86_64")]
        ("sse2", best.as_sse2().map(Level::Sse2)),
        #[cfg(target_arch = "x86_64")]
        ("sse4.2", best.as_sse4_2().map(Level::Sse4_2)),
        #[cfg(target_arch = "x86_64")]
        ("avx2", best.as_avx2().map(Level::Avx2)),
        #[cfg(target_arch = "x86_64")]
        ("avx512", best.as_avx512().map(Level::Avx512)),
        #[cfg(target_arch = "aarch64")]
        ("neon", best.as_neon().map(Level::Neon)),
    ];
    levels.into_iter().filter_map(|(name, level)| Some((name, level?))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_job_runs_once_at_any_thread_count() {
        for threads in [1, 2, 5] {
            let mut visits = vec![0; 1000];
            let visit = |count: &mut i32| {
                *count += 1;
                Ok(())
            };
            Runner::new(Level::new(), threads).for_each(visits.iter_mut(), visit).unwrap();
            assert_eq!(visits, vec![1; 1000]);
        }
    }

    #[test]
    fn the_earliest_failure_is_reported() {
        let fail_late = |job: usize| match job {
            ..500 => Ok(()),
            _ => Err(Error::argument("job", job.to_string())),
        };
        let result = Runner::new(Level::new(), 3).for_each(0..1000, fail_late);
        assert_eq!(result, Err(Error::argument("job", "500")));
    }

    #[test]
    fn a_request_to_stop_ends_the_work() {
        let runner = Runner { should_stop: &|| true, ..Runner::new(Level::new(), 2) };
        assert_eq!(runner.for_each(0..usize::MAX, |_| Ok(())), Err(Error::Interrupted));
    }
}
