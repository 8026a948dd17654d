import type { VNodeChild } from 'vue';
import type { Job } from '../../../../shared/client/index.js';
import { toHash } from '../../text/address.js';
import { formatJson, formatTime, formatValue } from '../../text/format.js';
import { Button, Select } from '../../ui/controls.js';
import { Alert, Card, Empty, Facts, Folded, Page, Progress } from '../../ui/layout.js';
import { Search } from '../aggregates/pager.js';
import type { JobsModel } from './model.js';
import { JobResult } from './result.js';
import { JobBadge, JobTable } from './table.js';
import { durationOf, isActive, STATUS_TONES, subjectOf } from './words.js';

const STATUSES = Object.keys(STATUS_TONES) as Job['status'][];
const TYPES = ['aggregate', 'scrub', 'pipeline', 'expression'];

/** The page that shows what a field of `about` names. */
const PAGES: Record<string, string> = {
  target: 'scrub',
  pipeline: 'pipelines',
  source: 'sources',
  backfill: 'rules',
  rebuild: 'rules',
};

type Props = { model: JobsModel };

function Detail({ model, job }: Props & { job: Job }) {
  const canRetry = job.status === 'failed' || job.status === 'cancelled';
  const actions = [
    canRetry && <Button label="Retry" look="primary" command={model.retry} />,
    isActive(job) && <Button label="Cancel" look="danger" command={model.cancel} />,
  ];
  const about = Object.entries(job.about ?? {}).map(([field, id]): [string, VNodeChild] => {
    const page = PAGES[field];
    return [field, page ? <a href={toHash(page, { id })}>{id}</a> : id];
  });
  return (
    <>
      <Card title={subjectOf(job).name} actions={actions}>
        <Facts
          facts={[
            ['status', <JobBadge job={job} />],
            ['type', job.type],
            ...about,
            ['attempts', job.attempts],
            ['created (UTC)', formatTime(job.createdAt)],
            ['took', durationOf(job)],
            ['id', <code>{job.id}</code>],
          ]}
        />
        {isActive(job) && <Progress job={job} />}
        {job.error && <Alert tone="bad">{job.error}</Alert>}
        {canRetry && model.message !== undefined && <Folded title="What was sent" text={formatJson(model.message)} />}
      </Card>
      {job.result !== undefined && (
        <Card title="Result">
          <JobResult job={job} />
          <Folded title="As JSON" text={formatJson(job.result)} />
        </Card>
      )}
    </>
  );
}

function Counts({ model: { data, counter } }: Props) {
  const { result, error } = counter.answer;
  const tile = (status: Job['status'] | undefined, count: number | undefined) => (
    <a
      class={[status && status !== 'succeeded' && count ? STATUS_TONES[status] : undefined]}
      href={toHash('jobs', { ...data, status })}
      aria-current={(data.status || undefined) === status}
    >
      <small>{status ?? 'all'}</small> <strong>{formatValue(count)}</strong>
    </a>
  );
  return (
    <>
      <nav class="counts" aria-label="Jobs by status">
        {tile(undefined, result && STATUSES.reduce((sum, status) => sum + result[status], 0))}
        {STATUSES.map((status) => tile(status, result?.[status]))}
      </nav>
      {result?.isComplete === false && <small>There are too many jobs to count at once, so these may be off.</small>}
      {error && <small>The jobs could not be counted: {error.message}</small>}
    </>
  );
}

function List({ model }: Props) {
  const { jobs, data, continuation } = model;
  const isFiltered = Boolean(data.status || data.type || data.search);
  if (jobs.length === 0 && !isFiltered && !model.search && !model.isLoading && !continuation) {
    return (
      <Empty
        icon="jobs"
        title="No jobs yet"
        text="Each log, scrub and pipeline run is a job. Drop a log file on this page to start one."
      />
    );
  }
  const hasFailed =
    jobs.some(({ status }) => status === 'failed') || (!isFiltered && model.counter.answer.result?.failed);
  const isShort = continuation !== undefined && jobs.length < model.limit;
  return (
    <>
      <Counts model={model} />
      <Card>
        <header>
          <div class="actions wide-search">
            <Search label="Search the jobs" value={model.search} change={(text) => model.typeSearch(text)} />
            <Select
              label="Type"
              value={data.type}
              options={[['', 'Any'], ...TYPES]}
              change={(type) => model.go({ ...data, type })}
            />
          </div>
          {hasFailed ? <Button label="Retry the failed" look="small" command={model.retryFailed} /> : undefined}
        </header>
        {jobs.length > 0 && <JobTable jobs={jobs} />}
        {jobs.length === 0 && !model.isLoading && (
          <p class="muted">{isShort ? 'None of the newest jobs' : 'No job'} matches these filters.</p>
        )}
        {model.canShowMore && (
          <footer>
            <Button label={isShort ? 'Look further back' : 'Show more'} look="small" command={model.showMore} />
            {isShort && <small>Looked back to {formatTime(Number.parseInt(continuation, 10))} UTC.</small>}
          </footer>
        )}
      </Card>
    </>
  );
}

export function JobsPage({ viewModel: model }: { viewModel: JobsModel }) {
  const { job, data } = model;
  const back = data.id && (
    <a class="button" href={toHash('jobs')}>
      All jobs
    </a>
  );
  return (
    <Page model={model} lead="Work from the queues, as it happens." actions={back}>
      {data.id ? job && <Detail model={model} job={job} /> : <List model={model} />}
    </Page>
  );
}
