import { type Command, Option } from 'commander';
import { counted } from '../../../shared/base/counted.js';
import { InvalidInputError } from '../../../shared/base/errors.js';
import type { Job, JobQuery, JobStatus } from '../../../shared/jobs/schemas.js';
import { outcomeOf, reportJob } from '../job-report.js';
import { examples, wholeNumber } from '../options.js';
import { printable } from '../printable.js';
import {
  connect,
  printColumns,
  printJson,
  type RemoteFlags,
  readPages,
  remoteCommand,
  waitWithBar,
} from '../remote.js';

const STATUSES: JobStatus[] = ['queued', 'running', 'succeeded', 'failed', 'cancelled'];
const MAX_OUTCOME_LENGTH = 80;

const byId = (id: string) => ({ parameters: { jobs: id } });

const subjectOf = ({ about = {} }: Job) =>
  Object.entries(about)
    .map(([name, value]) => (name === 'records' ? counted(Number(value), 'record') : `${name} ${value}`))
    .join(', ');

interface RetryFlags extends RemoteFlags {
  wait?: boolean;
  failed?: boolean;
  type?: string;
  search?: string;
  since?: string;
  errorContains?: string;
  dryRun?: boolean;
}

async function list(flags: RemoteFlags & JobQuery): Promise<void> {
  const client = await connect(flags);
  const { status, type, search, limit } = flags;
  const jobs = await readPages(
    (continuation) =>
      client.get('jobs', { queryParameters: { status, type, search, continuation, limit: Math.min(limit, 1000) } }),
    limit,
  );
  if (flags.json) return printJson({ items: jobs });
  if (jobs.length === 0) return console.error(status || type || search ? 'No job matches.' : 'No jobs.');
  printColumns([
    ['id', 'type', 'status', 'created', 'attempts', 'about', 'outcome'],
    ...jobs.map((job) => [
      job.id,
      job.type,
      job.status,
      job.createdAt,
      String(job.attempts ?? ''),
      subjectOf(job).slice(0, MAX_OUTCOME_LENGTH),
      outcomeOf(job).slice(0, MAX_OUTCOME_LENGTH),
    ]),
  ]);
}

async function counts(flags: RemoteFlags & { type?: string }): Promise<void> {
  const found = await (await connect(flags)).get('job-counts', { queryParameters: { type: flags.type } });
  if (flags.json) return printJson(found);
  printColumns([['status', 'jobs'], ...STATUSES.map((status) => [status, String(found[status])])]);
  if (!found.isComplete) console.error('warning: there were too many jobs to count at once. Run this again to go on.');
}

async function wait(id: string, flags: RemoteFlags): Promise<void> {
  const client = await connect(flags);
  reportJob(await waitWithBar(client, await client.get('jobs', byId(id))), flags.json);
}

async function retryFailed(flags: RetryFlags): Promise<void> {
  const client = await connect(flags);
  const { type, search, since, errorContains, dryRun } = flags;
  const retried: string[] = [];
  let continuation: string | undefined;
  do {
    const page = await client.post('jobs/retry-failed', { type, search, since, errorContains, dryRun, continuation });
    retried.push(...page.retried);
    ({ continuation } = page);
  } while (continuation);
  console.error(`${dryRun ? 'Would retry' : 'Retried'} ${counted(retried.length, 'failed job')}.`);
  if (flags.wait && !dryRun) for (const id of retried) await wait(id, flags);
  else if (flags.json) printJson({ retried });
  else for (const id of retried) console.log(printable(id));
}

async function retry(ids: string[], flags: RetryFlags): Promise<void> {
  if (Boolean(flags.failed) === ids.length > 0) throw new InvalidInputError('Give either the ids of jobs, or --failed');
  if (flags.failed) return retryFailed(flags);
  if (flags.type || flags.search || flags.since || flags.errorContains || flags.dryRun) {
    throw new InvalidInputError('--type, --search, --since, --error-contains and --dry-run go with --failed');
  }
  const client = await connect(flags);
  for (const id of ids) {
    const job = await client.post('jobs.retry', undefined, byId(id));
    reportJob(flags.wait ? await waitWithBar(client, job) : job, flags.json);
  }
}

async function cancel(id: string, flags: RemoteFlags): Promise<void> {
  reportJob(await (await connect(flags)).post('jobs.cancel', undefined, byId(id)), flags.json);
  // Here a cancelled job is what was asked for.
  process.exitCode = 0;
}

export function register(program: Command): void {
  const jobs = program
    .command('jobs')
    .description("list, inspect, retry and cancel a running app's jobs")
    .addHelpText(
      'after',
      examples(
        'millrace jobs --status failed --search access.log',
        'millrace jobs counts',
        'millrace jobs retry nightly-7 --wait',
        'millrace jobs retry --failed --since 2026-01-05',
      ),
    );
  const json = () => new Option('--json', 'print JSON');

  remoteCommand(jobs, 'list', { isDefault: true })
    .description('list jobs, newest first')
    .addOption(new Option('--status <status>', 'only these').choices(STATUSES))
    .option('--type <type>', 'only aggregate, scrub or pipeline jobs')
    .option('--search <words>', 'only those with these words in their id, subject or error')
    .option('--limit <n>', 'how many', wholeNumber(1, 100_000), 20)
    .addOption(json())
    .action(list);
  remoteCommand(jobs, 'counts')
    .description('count the jobs by status')
    .option('--type <type>', 'only aggregate, scrub or pipeline jobs')
    .addOption(json())
    .action(counts);
  remoteCommand(jobs, 'get <id>')
    .description('print a job as JSON')
    .action(async (id: string, flags: RemoteFlags) => printJson(await (await connect(flags)).get('jobs', byId(id))));
  remoteCommand(jobs, 'wait <id>').description('wait for a job to end').addOption(json()).action(wait);
  remoteCommand(jobs, 'retry [id...]')
    .description('resume failed, cancelled or stalled jobs')
    .option('--failed', 'all failed jobs, in place of ids')
    .option('--type <type>', 'with --failed: only aggregate, scrub or pipeline jobs')
    .option('--search <words>', 'with --failed: only those with these words in their id, subject or error')
    .option('--since <time>', 'with --failed: only those that failed at this ISO time or later')
    .option('--error-contains <text>', 'with --failed: only those with this in their error')
    .option('--dry-run', 'with --failed: name the jobs, and retry none')
    .option('--wait', 'wait for each to end')
    .addOption(json())
    .action(retry);
  remoteCommand(jobs, 'cancel <id>').description('stop a job after its current step').addOption(json()).action(cancel);
}
