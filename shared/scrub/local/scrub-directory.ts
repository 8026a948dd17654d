import { counted } from '../../base/counted.js';
import { InvalidInputError, toError } from '../../base/errors.js';
import { MIN_BYTES_PER_SECOND } from '../constants.js';
import { findCutoff, isDue, looksUnchanged } from '../coverage.js';
import { type Entry, findingsOf } from '../entry.js';
import { judge, type Run } from '../judge.js';
import { warnOfMissing } from '../manifest/match.js';
import { describeMassChange, findMassChange, type MassChange } from '../mass-change.js';
import { displacedBy, settleRenames } from '../renames.js';
import type { Finding } from '../schemas.js';
import { createAccessReader } from '../sources/access.js';
import { stateAt } from '../sources/paths.js';
import { assertNotEmpty } from '../sources/source.js';
import { isVerifiedSince, resumableSinceMs, startCheckpoints } from './checkpoints.js';
import { initDirectory } from './config.js';
import { type HashThreads, startHashThreads } from './hash-threads.js';
import { markLastRun } from './last-run.js';
import { enterManifest, type ManifestFile, readManifest } from './manifest.js';
import { reportOn, type ScrubReport } from './report.js';
import { list, survey } from './survey.js';
import { type Settle, type VerifyOptions, verify } from './verify.js';
import { changeWorkspace, type Workspace, type WorkspaceOptions } from './workspace.js';

const URGENT_KINDS = new Set(['corrupt', 'unreadable', 'flaky']);

export interface ScrubOptions extends WorkspaceOptions, VerifyOptions {
  /** Reads only this share of the files, the longest-unverified first, besides what a quick run reads. */
  percent?: number;
  /** Reads only new, edited and moved files, and open problems. */
  quick?: boolean;
  /** Hears of corrupt, unreadable and flaky files as they are found. One that may only have moved waits for the report. */
  onFinding?(finding: Finding): void;
}

interface Scrub {
  workspace: Workspace;
  options: ScrubOptions;
  save(): Promise<void>;
  threads?: HashThreads;
  manifest?: ManifestFile;
}

function checkOptions({
  percent = 100,
  bytesPerSecond = Infinity,
  threads = 1,
  algorithm = 'sha1',
}: ScrubOptions): void {
  const fail = (message: string) => {
    throw new InvalidInputError(message);
  };
  if (!(percent > 0 && percent <= 100)) fail('percent: must be above 0 and at most 100');
  if (!(bytesPerSecond >= MIN_BYTES_PER_SECOND)) fail(`bytesPerSecond: must be at least ${MIN_BYTES_PER_SECOND}`);
  if (!(Number.isInteger(threads) && threads >= 1 && threads <= 64))
    fail('threads: must be a whole number from 1 to 64');
  if (algorithm !== 'sha1' && algorithm !== 'sha256') fail('algorithm: must be sha256 or sha1');
}

function put({ database: { entries } }: Workspace, path: string, entry: Entry | undefined): void {
  if (entry) entries.set(path, entry);
  else entries.delete(path);
}

/** Matches renames, and warns. `unread` are the files that a stopped run did not get to. */
function endRun(workspace: Workspace, run: Run, unread: Entry[]): MassChange | undefined {
  const { database, source } = workspace;
  let entries = [...database.entries.values()];
  for (let revisions = settleRenames(entries, run); revisions.length > 0; revisions = settleRenames(entries, run)) {
    for (const { before, after } of revisions) put(workspace, before.path, after);
    entries = [...database.entries.values()];
  }
  // One of those may be the other half of a rename, which only the next run can match.
  const hasDisplaced = unread.length > 0 && entries.some((entry) => displacedBy(entry, run));
  const isUnsettled = (entry: Entry) =>
    entry.good ? !looksUnchanged(entry, stateAt(source.root, entry.path)) : hasDisplaced;
  if (!unread.some(isUnsettled)) database.reportedRun = run.number;
  const change = findMassChange(entries, run);
  database.warnings.push(...warnOfMissing(entries), ...(change ? [describeMassChange(change)] : []));
  return change;
}

async function scrub({ workspace, options, save, threads, manifest }: Scrub): Promise<ScrubReport> {
  const { database, source, immutable } = workspace;
  const { signal, onFinding } = options;
  const listing = await list(workspace, signal);
  const isFull = !options.quick && (options.percent ?? 100) === 100;
  const resumesMs = isFull && !options.check ? resumableSinceMs(workspace) : undefined;
  // With no hash to verify yet, the cache is the better witness of what was written.
  const cached = options.cached || (database.run === 0 && !manifest && database.entries.size === 0);
  // Every listed file is due in a full run, so hashing need not wait for the baseline.
  if (isFull && !resumesMs && !manifest) {
    threads?.begin({ root: source.root, paths: listing.paths, algorithm: database.algorithm, fromDisk: !cached });
  }
  if (manifest) await enterManifest(workspace, manifest, listing.paths);
  const run: Run = { number: ++database.run, reportedRun: database.reportedRun, immutable };
  if (isFull) database.unfinishedSinceMs = resumesMs ?? Date.now();
  const read = { checked: 0, bytes: 0 };
  const settle: Settle = (before, verdict) => {
    const entry = judge(before, verdict, run);
    put(workspace, before.path, entry);
    if (onFinding && entry && (entry.damage || entry.fault || verdict.isFlaky) && !displacedBy(entry, run)) {
      for (const finding of findingsOf(entry, run.reportedRun)) if (URGENT_KINDS.has(finding.kind)) onFinding(finding);
    }
    if (verdict.kind !== 'read') return;
    read.checked++;
    read.bytes += verdict.version.size ?? 0;
  };

  const present = survey(workspace, listing, settle);
  const cutoff = findCutoff(present, options);
  const accessOf = createAccessReader(source.root);
  const due = present.filter((entry) => {
    if (resumesMs) return !isVerifiedSince(source.root, entry, resumesMs);
    return (
      !cutoff || isDue(entry, run.number, cutoff, looksUnchanged(entry, stateAt(source.root, entry.path, accessOf)))
    );
  });
  const stopCheckpoints = startCheckpoints(present.length, save);
  try {
    await verify(workspace, due, { ...options, cached }, settle, threads);
  } catch (error) {
    if (!signal?.aborted) throw error;
  } finally {
    await stopCheckpoints();
  }
  if (read.checked < due.length) await assertNotEmpty(source);
  const unread = signal?.aborted ? due.filter((entry) => (database.entries.get(entry.path) ?? entry) === entry) : [];
  if (unread.length > 0) database.warnings.push(`Stopped after ${read.checked} of ${counted(due.length, 'file')}`);
  else if (isFull) database.unfinishedSinceMs = undefined;
  const massChange = endRun(workspace, run, unread);
  const counts = resumesMs ? { ...read, resumed: present.length - due.length } : read;
  return { ...reportOn(workspace, run.reportedRun, counts), massChange };
}

/** `scrubDirectory` on threads that are already starting up, which it stops. A limited rate needs none. */
export async function scrubOnThreads(
  directory: string,
  options: ScrubOptions,
  threads?: HashThreads,
): Promise<ScrubReport> {
  const stop = () => threads?.stop();
  options.signal?.addEventListener('abort', stop);
  try {
    const manifest = options.manifest === undefined ? undefined : await readManifest(options.manifest);
    // A disk that cannot be written is still checked, and the save says why it was not kept.
    if (manifest && !options.check) await initDirectory(directory, options).catch(() => {});
    return await changeWorkspace(directory, options, async (workspace, save) => {
      const report = await scrub({ workspace, options, save, threads, manifest });
      if (options.check) return report;
      try {
        await save();
        await markLastRun(workspace.folder, 'saved');
      } catch (error) {
        // A full or read-only disk must not hide what was found.
        report.warnings.push(`The baseline was not saved: ${toError(error).message}`);
        await markLastRun(workspace.folder, 'unsaved');
      }
      return report;
    });
  } finally {
    options.signal?.removeEventListener('abort', stop);
    stop();
  }
}

/** Verifies a directory against the baseline in its `.checksums` folder, and brings that up to date. */
export async function scrubDirectory(directory: string, options: ScrubOptions = {}): Promise<ScrubReport> {
  checkOptions(options);
  return scrubOnThreads(directory, options, options.bytesPerSecond ? undefined : startHashThreads(options.threads));
}
