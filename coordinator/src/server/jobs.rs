//! The calls of people: submit, status, cancel and fetch.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use shatable_arith::on_this_machine;
use shatable_common::job::{CallError, Job, JobId, LONGEST_DEFINITION, NEWEST_FORMAT};
use shatable_curves::Curve;
use shatable_dataset::{DatasetReader, Keep, TableSpec};
use shatable_proto::v1::fetch_response::Item;
use shatable_proto::{chunks, required, v1};
use shatable_twists::{FormulaFile, Method, Ranks, Span};
use tokio::sync::{Semaphore, mpsc};
use tokio::time::{Instant, timeout, timeout_at};
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Request, Response, Status, Streaming};
use tracing::info;

use super::{Preparations, Shared, id, status};
use crate::data_folder::DataFolder;
use crate::plan::{MOST_TASKS, Policy, curve_name};
use crate::store::{
    AttemptRecord, JobRecord, JobState, Snapshot, Store, When, Which, WorkerRecord,
};
use crate::{Error, blocking};

/// Reading a curve factors its discriminant, and a definition may be large, so requests queue.
const READERS: usize = 2;
const LONGEST_WAIT: Duration = Duration::from_secs(10);
/// For each chunk of a definition.
const UPLOAD_PATIENCE: Duration = Duration::from_secs(60);

pub(super) struct Service {
    coordinator: Shared,
    preparations: Preparations,
    readers: Semaphore,
}

struct Submission {
    id: JobId,
    spec: TableSpec,
    /// If the client gave them.
    formulas: Option<Arc<Method>>,
    /// 0 leaves the choice to the planner.
    tasks: usize,
    wants_definition: bool,
}

type Reply<T> = Result<Response<T>, Status>;
type Sender = mpsc::Sender<Result<v1::FetchResponse, Status>>;

impl Service {
    pub fn new(coordinator: Shared, preparations: Preparations) -> Self {
        Self { coordinator, preparations, readers: Semaphore::new(READERS) }
    }

    fn data_folder(&self) -> Result<DataFolder, Error> {
        let data_folder = self.coordinator.data_folder.clone();
        data_folder.ok_or_else(|| Error::Failed("the coordinator has no data folder".into()))
    }

    async fn start(&self, submission: Submission) -> Result<v1::SubmitResponse, CallError> {
        let Submission { id, spec, formulas, tasks, wants_definition } = submission;
        let ticket = self.preparations.enter(&id, curve_name(&spec));
        let (coordinator, _turn) = (&self.coordinator, ticket.turn().await);
        let snapshot = coordinator.store.snapshot(Which::One(&id)).await?;
        if let Some((record, _)) = snapshot.jobs.first()
            && record.state == JobState::Running
            && let Some(job) = coordinator.definition(&id).await?
        {
            info!(job = %id, "job joined");
            return Ok(response(record, &job, true, wants_definition));
        }
        let policy = match tasks {
            0 => Policy::Cluster { workers: snapshot.workers.len() },
            count => Policy::Count(count),
        };
        let data_folder = self.data_folder()?;
        let plan = ticket.run(|allowance| {
            let (folder, job) = (data_folder.clone(), id.clone());
            let (spec, formulas) = (spec.clone(), formulas.clone());
            let open = move || allowance.spend(|limits| folder.open(&job, &spec, formulas, limits));
            coordinator.prepare(&id, policy, open)
        });
        let plan = plan.await?;
        let started = coordinator.start(&plan, When::Submitted).await?;
        let JobRecord { curve, span, parts, parts_done, tasks_left: tasks, .. } = &plan.record;
        let (from, to) = (span.from(), span.to());
        info!(job = %id, curve, from, to, parts, parts_done, tasks, "job submitted");
        Ok(response(&plan.record, &plan.job, !started, wants_definition))
    }

    fn describe(
        &self,
        mut snapshot: Snapshot,
        preparations: Vec<v1::Preparation>,
    ) -> v1::StatusResponse {
        snapshot.jobs.sort_by_key(|(job, _)| job.order);
        snapshot.workers.sort_by(|a, b| a.id.cmp(&b.id));
        let workers = snapshot.workers.iter().map(|worker| {
            let busy = snapshot.jobs.iter().find_map(|(job, attempts)| {
                let attempt = attempts.iter().find(|attempt| attempt.worker == worker.id)?;
                Some((job.id.to_string(), attempt.task))
            });
            let (job, task) = busy.unwrap_or_default();
            let twists_per_second = worker.twists as f64 * 1e3 / worker.age_ms.max(1) as f64;
            let WorkerRecord { threads, twists, newest_format, .. } = *worker;
            let worker = worker.id.to_string();
            v1::WorkerStatus {
                worker,
                threads,
                job,
                task,
                twists,
                twists_per_second,
                newest_format,
            }
        });
        let jobs = snapshot.jobs.iter().map(|(job, attempts)| self.describe_job(job, attempts));
        v1::StatusResponse {
            jobs: jobs.collect(),
            workers: workers.collect(),
            preparations,
            newest_format: NEWEST_FORMAT,
        }
    }

    fn describe_job(&self, job: &JobRecord, attempts: &[AttemptRecord]) -> v1::JobStatus {
        let progress = self.coordinator.monitor.progress(job, attempts);
        let state = match job.state {
            JobState::Running => v1::JobState::Running,
            JobState::Complete => v1::JobState::Complete,
            JobState::Failed => v1::JobState::Failed,
            JobState::Cancelled => v1::JobState::Cancelled,
        };
        v1::JobStatus {
            job: job.id.to_string(),
            curve: job.curve.clone(),
            span: Some(job.span.into()),
            signs: v1::Signs::from(job.signs).into(),
            state: state.into(),
            cause: job.cause.clone(),
            share_done: progress.share_done,
            parts: job.parts,
            parts_done: job.parts_done,
            twists: job.twists,
            twists_per_second: progress.twists_per_second,
            seconds_left: progress.seconds_left,
            tasks_left: job.tasks_left,
            tasks_running: attempts.len() as u64,
            retries: job.retries,
        }
    }
}

fn parse(
    request: &v1::SubmitRequest,
    span: Span,
    ranks: Option<Ranks>,
) -> Result<TableSpec, Error> {
    let refused = |cause: &dyn ToString| Error::Refused(cause.to_string());
    let formula = Some(request.formula_toml.as_str()).filter(|text| !text.is_empty());
    let spec = TableSpec {
        span,
        signs: v1::Signs::try_from(request.signs).map_err(|cause| refused(&cause))?.into(),
        keep: if request.keep.is_empty() { Keep::ALL } else { request.keep.parse()? },
        formula_file: formula.map(FormulaFile::parse).transpose()?,
        ranks,
        curve: Curve::parse(&request.curve).map_err(|cause| refused(&cause))?,
    };
    spec.check().map(|()| spec)
}

fn parse_definition(json: Bytes) -> Result<Job, Error> {
    let job = Job::keeping_json(json).map_err(|cause| Error::Refused(cause.to_string()))?;
    if job.method.formula_file() != job.spec.formula_file.as_ref() {
        return Err(Error::Refused(
            "the formulas are not those of the table's formula file".into(),
        ));
    }
    job.spec.check().map(|()| job)
}

fn checked_count(tasks: u32) -> Result<usize, Status> {
    let refusal =
        || Status::invalid_argument(format!("{tasks} tasks are past the limit of {MOST_TASKS}"));
    Some(tasks as usize).filter(|&tasks| tasks <= MOST_TASKS).ok_or_else(refusal)
}

fn response(record: &JobRecord, job: &Job, joined: bool, with_json: bool) -> v1::SubmitResponse {
    let share_left = 1.0 - record.twists as f64 / record.all_twists.max(1) as f64;
    v1::SubmitResponse {
        job: record.id.to_string(),
        joined,
        core_seconds: on_this_machine(record.core_seconds_left()),
        disk_bytes: (job.spec.estimated_bytes(record.span) as f64 * share_left) as u64,
        definition_json: if with_json { job.definition().json.clone() } else { Bytes::new() },
        route: job.route(),
        format: job.format(),
    }
}

fn unknown(job: &JobId) -> Status {
    Status::not_found(format!("the coordinator knows no job {job}"))
}

/// Sends a dataset, until it is all sent or nobody listens.
fn send(dataset: &DatasetReader, request: &v1::FetchRequest, sender: &Sender) -> Result<(), Error> {
    let send = |item| sender.blocking_send(Ok(v1::FetchResponse { item: Some(item) })).is_ok();
    if !request.omit_definition {
        let job = Job::new(dataset.spec().clone(), dataset.method()?);
        send(Item::DefinitionJson(job.definition().json.clone()));
    }
    for meta in dataset.parts().iter().filter(|meta| meta.span.to() >= request.from) {
        let part = dataset.load(meta)?;
        if !(send(Item::Header(meta.into())) && chunks(&part.bytes).map(Item::Chunk).all(send)) {
            break;
        }
    }
    Ok(())
}

#[tonic::async_trait]
impl v1::jobs_server::Jobs for Service {
    async fn submit(&self, request: Request<v1::SubmitRequest>) -> Reply<v1::SubmitResponse> {
        let request = request.into_inner();
        let (span, ranks) = (required(request.span, "span")?, request.checked_ranks()?);
        let (tasks, wants_definition) = (checked_count(request.tasks)?, !request.omit_definition);
        let reading = self.readers.acquire().await;
        let spec = blocking(move || parse(&request, span, ranks)).await.map_err(status)?;
        drop(reading);
        let id = JobId::of(&spec);
        let submission = Submission { id, spec, formulas: None, tasks, wants_definition };
        Ok(Response::new(self.start(submission).await.map_err(status)?))
    }

    async fn submit_definition(
        &self,
        request: Request<Streaming<v1::SubmitDefinitionRequest>>,
    ) -> Reply<v1::SubmitResponse> {
        let reading = self.readers.acquire().await;
        let (mut stream, mut json, mut tasks) = (request.into_inner(), Vec::new(), None);
        let stalled = |_| Status::deadline_exceeded("the definition stopped coming");
        while let Some(next) =
            timeout(UPLOAD_PATIENCE, stream.message()).await.map_err(stalled)??
        {
            if json.len() + next.chunk.len() > LONGEST_DEFINITION {
                let cause = format!("a definition has at most {LONGEST_DEFINITION} bytes");
                return Err(Status::out_of_range(cause));
            }
            json.extend_from_slice(&next.chunk);
            tasks.get_or_insert(next.tasks);
        }
        let tasks = checked_count(tasks.unwrap_or(0))?;
        let job = blocking(move || parse_definition(json.into())).await.map_err(status)?;
        drop(reading);
        let (id, Job { spec, method, .. }) = (JobId::with_formulas(&job), job);
        let submission =
            Submission { id, spec, formulas: Some(method), tasks, wants_definition: false };
        Ok(Response::new(self.start(submission).await.map_err(status)?))
    }

    async fn status(&self, request: Request<v1::StatusRequest>) -> Reply<v1::StatusResponse> {
        let v1::StatusRequest { job, wait_ms } = request.into_inner();
        let store = &self.coordinator.store;
        if job.is_empty() {
            let preparations = self.preparations.describe(None);
            let snapshot = store.snapshot(Which::All).await.map_err(status)?;
            return Ok(Response::new(self.describe(snapshot, preparations)));
        }
        let job = id(&job)?;
        let deadline = Instant::now() + Duration::from_millis(wait_ms.into()).min(LONGEST_WAIT);
        loop {
            let ended = self.coordinator.job_ended.notified();
            // In this order a job that is just being queued is seen in one of the two.
            let preparations = self.preparations.describe(Some(&job));
            let snapshot = store.snapshot(Which::One(&job)).await.map_err(status)?;
            let state = snapshot.jobs.first().map(|(record, _)| record.state);
            if state.is_none() && preparations.is_empty() {
                return Err(unknown(&job));
            } else if state != Some(JobState::Running) || Instant::now() >= deadline {
                return Ok(Response::new(self.describe(snapshot, preparations)));
            }
            let _ = timeout_at(deadline, ended).await;
        }
    }

    async fn cancel(&self, request: Request<v1::CancelRequest>) -> Reply<v1::CancelResponse> {
        let (job, coordinator) = (id(&request.get_ref().job)?, &self.coordinator);
        let was_being_prepared = self.preparations.cancel(&job);
        let was_running = coordinator.end(&job, JobState::Cancelled, "").await.map_err(status)?;
        let cancelled = was_being_prepared || was_running;
        if cancelled {
            info!(%job, "job cancelled");
        } else if coordinator
            .store
            .snapshot(Which::One(&job))
            .await
            .map_err(status)?
            .jobs
            .is_empty()
        {
            return Err(unknown(&job));
        }
        Ok(Response::new(v1::CancelResponse { cancelled }))
    }

    type FetchStream = ReceiverStream<Result<v1::FetchResponse, Status>>;

    /// It reads the disk alone, so it serves jobs that Redis has forgotten.
    async fn fetch(&self, request: Request<v1::FetchRequest>) -> Reply<Self::FetchStream> {
        let request = request.into_inner();
        let job = id(&request.job)?;
        let dir = self.data_folder().map_err(status)?.dir(&job);
        if !dir.is_dir() {
            return Err(unknown(&job));
        }
        let dataset = blocking(move || DatasetReader::open(&dir)).await.map_err(status)?;
        if !dataset.is_complete() {
            let cause = format!("the job {job} is not complete; `submit --out` waits for it");
            return Err(Status::data_loss(cause));
        }
        let (sender, receiver) = mpsc::channel(32);
        tokio::task::spawn_blocking(move || {
            if let Err(fault) = send(&dataset, &request, &sender) {
                let cause = format!("{fault}; submit the job again to mend it");
                let _ = sender.blocking_send(Err(Status::data_loss(cause)));
            }
        });
        Ok(Response::new(ReceiverStream::new(receiver)))
    }
}
