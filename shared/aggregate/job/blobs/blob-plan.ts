import type { BlobClient, ContainerClient } from '@azure/storage-blob';
import { WORK_CONTAINER } from '../../../azure-storage/storage.js';
import { mapLimited } from '../../../base/concurrency.js';
import { InvalidInputError } from '../../../base/errors.js';
import { createJobFiles } from '../../../jobs/files.js';
import type { JobContext } from '../../../jobs/kind.js';
import type { InputOptions } from '../../../logs/options.js';
import type { AggregateMessage } from '../../schemas.js';
import { createNotKept } from '../backfill/not-kept.js';
import { openKept, withRemedy } from '../kept/open.js';
import { accountOf, inputOptionsOf, splitPath } from '../locate.js';
import { jobOrigin } from '../origins.js';
import { createRules, type RuleRef, toRef } from '../rules.js';
import { emptyReport, type ScanReport } from '../scan-report.js';
import { createSources } from '../sources/sources.js';
import { type BlobRecord, blobKey, type OpenPass } from './blob-record.js';
import { claimPass } from './claims.js';
import { detectAt } from './extent.js';
import { openLogBlob } from './log-blob.js';
import { type Heading, planPass, timeFieldsOf } from './pass.js';

export type Job = JobContext<AggregateMessage>;

/** A job works through passes, a phase each, until its rules have counted what the blob held when it began. */
export interface Plan {
  rules: RuleRef[];
  options: InputOptions;
  /** The options are just those of a source or a kept log. */
  isStored?: boolean;
  /** The source that the blob lies under. */
  source?: string;
  /** The blob of a kept log. */
  kept?: string;
  countedBefore?: BlobRecord['counted'];
  /** For the result's warnings. */
  notes?: string[];
  account?: string;
  readable?: number;
  size: number;
  packedSize?: number;
  copyOf?: string;
  /** Of the passes that are done. `lateLines` came after some rules had counted their record. */
  read: {
    bytes: number;
    tally: ScanReport;
    format?: string;
    assumption?: string;
    overwritten: boolean;
    lateLines?: { at: number; missedBy: string[] };
  };
  open?: OpenPass;
  /** The id of the record that holds the open pass. */
  record?: string;
  /** The pass's log has been cut into blocks, and the lanes go through those. */
  isStaged?: boolean;
  /** Of the last staged block. */
  endColumns?: Heading['columns'];
  endStartedAt?: Heading['startedAt'];
}

/** An upload that is not kept is nobody else's, so nothing records what is counted of it. */
export const isPrivate = ({ message }: Job): boolean => message.upload !== undefined && message.name === undefined;

const blobNameOf = ({ message }: Job, { kept }: Plan) => kept ?? splitPath(message.blob ?? '')[1];

export async function containerOf({ services, message }: Job, { account, kept }: Plan): Promise<ContainerClient> {
  if (kept) return services.storage.work();
  const [container] = splitPath(message.blob ?? '');
  // An Event Grid subscription on the whole account reports uploads and staged blocks too.
  if (container === WORK_CONTAINER) {
    throw new InvalidInputError(`blob: "${container}" holds the files of other jobs, which count them themselves`);
  }
  return services.storage.container(container, account);
}

export async function clientOf(job: Job, plan: Plan): Promise<BlobClient> {
  const { services, id, message } = job;
  if (isPrivate(job)) return services.use(createJobFiles).blob(id, message.upload ?? '');
  return (await containerOf(job, plan)).getBlobClient(blobNameOf(job, plan));
}

/** A plan of 0.1.0 names no record, because that was the blob's own. */
export const recordIdOf = async (job: Job, plan: Plan): Promise<string> =>
  plan.record ?? blobKey(await clientOf(job, plan)).id;

export async function claimNext(job: Job, plan: Plan): Promise<Plan> {
  const { services } = job;
  const { open, record, ...first } = await claimPass(services, {
    container: await containerOf(job, plan),
    name: blobNameOf(job, plan),
    versions: await services.use(createRules).load(plan.rules),
    given: plan.options,
    isStored: plan.isStored,
    countedBefore: plan.countedBefore,
    untilBytes: plan.readable ?? Infinity,
  });
  const next = { open, record, isStaged: false, endColumns: undefined, endStartedAt: undefined };
  return { ...plan, ...(plan.readable === undefined && first), ...next };
}

/** Its one pass belongs to the job. */
async function planUpload(job: Job, plan: Plan): Promise<Plan> {
  const { settings } = job.services;
  const blob = await openLogBlob(await clientOf(job, plan));
  const versions = await job.services.use(createRules).load(plan.rules);
  const options = { timeZone: settings.timeZone, ...plan.options, ruleTimeFields: timeFieldsOf(versions) };
  const pass = await planPass(blob, {
    owner: jobOrigin(job),
    versions,
    options,
    head: await detectAt(blob, 0, blob.size, options),
    fingerprint: await blob.fingerprint(),
    from: 0,
    to: blob.size,
    linesBefore: 0,
    settings,
  });
  return { ...plan, readable: blob.size, size: blob.size, open: { number: 0, pass, followsOverwrite: false } };
}

/** The named rules or all, at the versions that the message pins if it does, and whatever is rebuilt from those. */
export async function rulesOf({ services, message }: Job, names: string[] | undefined): Promise<RuleRef[]> {
  const rules = services.use(createRules);
  const { ruleVersions } = message;
  if (!ruleVersions) return rules.counting(names);
  const counting = await rules.counting();
  const pinned = Object.entries(ruleVersions).filter(([name]) => !names || names.includes(name));
  const found = await mapLimited(pinned, 8, async ([name, version]) => {
    const named = counting.filter((ref) => ref.name === name);
    const own = named.find((ref) => ref.version === version) ?? toRef(await rules.get(name, version));
    return [own, ...named.filter(({ rebuildOf }) => rebuildOf === version)];
  });
  return found.flat();
}

const unread = () => ({ size: 0, read: { bytes: 0, tally: emptyReport(), overwritten: false } });

async function planKept(job: Job): Promise<Plan> {
  const { id, file, notes } = await openKept(job);
  const rules = await rulesOf(job, job.message.rules);
  const { options, blob, countedBefore } = file;
  const plan = { rules, options, isStored: true, kept: blob, countedBefore, notes, ...unread() };
  return claimNext(job, plan).catch((error: unknown) => Promise.reject(withRemedy(error, id, file)));
}

export async function firstPlan(job: Job): Promise<Plan> {
  const { services, message } = job;
  if (message.kept || message.name) return planKept(job);
  const account = await accountOf(services, message);
  const source = message.blob ? await services.use(createSources).covering(account, message.blob) : undefined;
  const own = inputOptionsOf(message);
  const plan: Plan = {
    rules: await rulesOf(job, message.rules ?? source?.value.rules),
    options: { ...inputOptionsOf(source?.value ?? {}), ...own },
    isStored: source && Object.keys(own).length === 0,
    source: source?.name,
    account,
    ...unread(),
  };
  const planned = await (message.upload ? planUpload(job, plan) : claimNext(job, plan));
  const unfollowed = plan.rules.filter(({ name }) => !source || source.value.rules?.includes(name) === false);
  if (!source || unfollowed.length > 0) {
    await services.use(createNotKept).note(message.upload ? 'uploads' : 'blobs', unfollowed);
  }
  return planned;
}
