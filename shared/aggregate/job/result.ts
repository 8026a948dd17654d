import { counted } from '../../base/counted.js';
import { isRecord } from '../../base/is-record.js';
import type { JobContext } from '../../jobs/kind.js';
import type { AggregateJobResult } from '../schemas.js';
import { fieldWarnings } from '../warnings/wording.js';
import { judgeThresholds } from './alerts/judge.js';
import { readBuckets } from './results/read.js';
import { createRules, type RuleRef } from './rules.js';
import type { ScanReport } from './scan-report.js';

/** A job that may have filled less of a bucket than this is not worth the read. Compaction notes what it adds up to. */
const CROWDED_SHARE = 0.5;

/** The rules that overflowed within a chunk, and those whose fullest buckets do as they now stand. */
async function findOverflowing(
  { services }: JobContext<unknown>,
  refs: RuleRef[],
  { overflowing = [], crowded = [] }: ScanReport,
): Promise<string[]> {
  const names = new Set(overflowing);
  const wanted = [];
  for (const { rule, buckets } of crowded.filter(({ share }) => share >= CROWDED_SHARE)) {
    const unsure = refs.filter(({ id, name }) => id === rule && !names.has(name));
    for (const version of await services.use(createRules).load(unsure)) {
      // One by one, so that what is pending for the time between them is not opened.
      wanted.push(...buckets.map(([time]) => ({ version, times: [time] })));
    }
  }
  for await (const [{ name }, { overflowed }] of readBuckets(services, wanted)) if (overflowed) names.add(name);
  return [...names];
}

export const RETENTION_WARNING = "Some records are older than their rule's retentionDays, and were not stored.";

export const overflowWarning = (rule: string): string =>
  `Rule "${rule}" has more groups in a bucket than its maxGroups, so the smaller ones are counted together as "(other)". ` +
  'Raise maxGroups, or group by a field with fewer values.';

export async function toResult(
  job: JobContext<unknown>,
  rules: RuleRef[],
  report: ScanReport,
  notes: string[] = [],
): Promise<AggregateJobResult> {
  const { lines: _, fields, ...summary } = report.summary;
  // A backfill is judged when all its jobs have ended, and its buckets are whole.
  const touched = isRecord(job.message) && job.message.isBackfill ? [] : report.suspects;
  const judged = await judgeThresholds(job.services, rules, touched, { job: job.id });
  const warnings = [...notes];
  if (rules.length === 0) warnings.push('No rules are stored, so nothing was aggregated. PUT rules/{name} adds one.');
  if (report.expired > 0) warnings.push(RETENTION_WARNING);
  warnings.push(...(await findOverflowing(job, rules, report)).map(overflowWarning));
  warnings.push(...fieldWarnings(fields), ...judged.warnings);
  for (const [name, count] of Object.entries(judged.findingsLeftOut ?? {}))
    warnings.push(`Rule "${name}": ${counted(count, 'more finding is', 'more findings are')} not listed.`);
  const versions = Object.fromEntries(rules.map(({ name, version }) => [name, version]));
  return { ...summary, rules: versions, ...judged, warnings };
}
