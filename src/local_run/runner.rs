//! One table, from its formulas to its summary, on one pool of threads.

use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use rayon::ThreadPool;
use shatable_arith::{Error, on_this_machine};
use shatable_common::job::Job;
use shatable_common::logging::duration;
use shatable_common::{Progress, StageProgress};
use shatable_coordinator::LocalRun;
use shatable_dataset::text::size;
use shatable_dataset::{Resumption, Summary, TableSpec, check_free_space};
use shatable_twists::Limits;
use shatable_worker::{LEAST_MEMORY, Worker, spare_memory, thread_pool};
use tokio::sync::oneshot;
use tracing::info;

use super::resources::Resources;

const WATCH_EVERY: Duration = Duration::from_millis(100);

pub(super) type Watch<'a> = &'a mut dyn FnMut(&Progress) -> ControlFlow<()>;

pub(super) struct Runner {
    pool: Arc<ThreadPool>,
    memory: u64,
}

/// A table with its formulas found, its folder open and its tasks planned.
pub(super) struct PlannedTable {
    run: LocalRun,
    worker: Arc<Worker>,
    route: String,
    began: Instant,
    formulas: Duration,
    /// The estimated wall time and bytes of the parts that it lacks, and their number.
    pub(super) seconds: f64,
    disk: u64,
    parts: usize,
    twists_before: u64,
}

impl Runner {
    pub(super) fn new(resources: Resources) -> Result<Self, Error> {
        Ok(Self { pool: thread_pool(resources.threads)?, memory: resources.memory })
    }

    pub(super) fn write(
        &self,
        spec: &TableSpec,
        dir: &Path,
        watch: Watch,
    ) -> Result<Summary, Error> {
        self.plan(spec, dir, watch)?.write(watch)
    }

    /// A table that is refused for its memory or its disk leaves its folder untouched.
    pub(super) fn plan(
        &self,
        spec: &TableSpec,
        dir: &Path,
        watch: Watch,
    ) -> Result<PlannedTable, Error> {
        let began = Instant::now();
        let worker = Worker::new("local", self.pool.clone(), self.memory);
        self.watched(watch, |limits| {
            enter(limits, "formulas")?;
            let resumption = Resumption::find(dir, spec, None, limits)?;
            enter(limits, "fitting the memory")?;
            let job = Arc::new(Job::new(spec.clone(), resumption.shared_method()));
            let (route, widest) = (job.route(), worker.prepare(job)?);
            let (formulas, disk) = (began.elapsed(), check_free_space(dir, spec)?);
            enter(limits, "checking the stored parts")?;
            let dataset = resumption.open()?;
            let twists_before = dataset.parts().iter().map(|part| part.twists).sum();
            let parts = dataset.missing().len();
            enter(limits, "planning")?;
            let run = LocalRun::plan(dataset, widest, spare_memory(self.memory));
            let seconds = run.core_seconds() / self.pool.current_num_threads() as f64;
            Ok(PlannedTable {
                run,
                worker,
                route,
                began,
                formulas,
                seconds,
                disk,
                parts,
                twists_before,
            })
        })
    }

    /// Runs `work` on the pool, while this thread shows its progress to `watch`.
    pub(super) fn watched<T: Send>(
        &self,
        watch: Watch,
        work: impl FnOnce(&Limits) -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        let (progress, (sender, receiver)) = (&StageProgress::default(), mpsc::channel());
        // Less is refused once the formulas are known, with a figure that holds the table too.
        let memory = self.memory.max(LEAST_MEMORY);
        self.pool.in_place_scope(|scope| {
            scope.spawn(move |_| {
                if let Ok(result) = catch_unwind(AssertUnwindSafe(|| progress.follow(memory, work)))
                {
                    let _ = sender.send(result);
                }
            });
            loop {
                match receiver.recv_timeout(WATCH_EVERY) {
                    Ok(result) => return result,
                    Err(RecvTimeoutError::Disconnected) => {
                        return Err(Error::Failed("the computation panicked".into()));
                    }
                    Err(_) if watch(&progress.latest()).is_break() => {
                        progress.interrupt();
                        return Err(Error::Interrupted);
                    }
                    Err(_) => {}
                }
            }
        })
    }
}

fn enter(limits: &Limits, stage: &str) -> Result<(), Error> {
    (limits.watch)(stage, 0.0).continue_value().ok_or(Error::Interrupted)
}

impl PlannedTable {
    pub(super) fn write(self, watch: Watch) -> Result<Summary, Error> {
        let Self { ref route, parts, twists_before, .. } = self;
        let (estimated_time, estimated_disk) =
            (duration(on_this_machine(self.seconds)), size(self.disk));
        info!(job = %self.run.id(), route, parts, twists_before, estimated_time, estimated_disk, "starting");
        let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build();
        let runtime = runtime.map_err(|error| Error::Failed(error.to_string()))?;
        let summary = runtime.block_on(self.drive(watch))?;
        self.log_end(summary.twists() - twists_before);
        Ok(summary)
    }

    /// Runs the worker and the merger side by side, until the job ends or the watcher stops it.
    async fn drive(&self, watch: Watch<'_>) -> Result<Summary, Error> {
        let (stop, stopped) = oneshot::channel::<()>();
        let watching = async {
            while watch(&self.run.progress().await).is_continue() {
                tokio::time::sleep(WATCH_EVERY).await;
            }
            Err(Error::Interrupted)
        };
        let merging = async {
            let _stops_the_worker_when_dropped = stop;
            tokio::select! {
                biased;
                summary = self.run.merge() => summary,
                interrupted = watching => interrupted,
            }
        };
        let working = async {
            let stop = async { stopped.await.unwrap_or_default() };
            self.worker.serve(&self.run, stop).await.map_err(Error::from)
        };
        let (summary, ()) = tokio::try_join!(async { Ok(merging.await) }, working)?;
        summary
    }

    fn log_end(&self, twists: u64) {
        let (first, last) = (("formulas", self.formulas), ("writing", self.run.writing_time()));
        let stages = [first].into_iter().chain(self.worker.stages()).chain([last]);
        let stages = stages.map(|(name, time)| format!("{name}={:.3}", time.as_secs_f64()));
        let time = self.began.elapsed();
        info!(
            job = %self.run.id(),
            twists,
            seconds = time.as_millis() as f64 / 1e3,
            twists_per_second = (twists as f64 / time.as_secs_f64()) as u64,
            stages = stages.collect::<Vec<_>>().join(" "),
            additions = self.worker.additions(),
            "finished"
        );
    }
}
