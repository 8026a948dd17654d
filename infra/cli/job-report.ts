import { isObject } from '../../shared/client/wire.js';
import type { Job } from '../../shared/jobs/schemas.js';
import { withFlagNames } from './input-options.js';
import { printable } from './printable.js';
import { printJson } from './remote.js';

const EXIT_CORRUPTION = 1;
export const EXIT_TROUBLE = 2;

const WORDS: Record<string, string> = {
  skippedBytes: 'bytes already counted',
  pendingBytes: 'bytes of an unfinished line',
  notCovered: 'not covered',
  ruleErrors: 'rule errors',
};

function inWords(name: string, count: unknown): string {
  const words = WORDS[name] ?? name;
  return `${count} ${count === 1 ? words.replace(/s\b/, '') : words}`;
}

/** The counts in a result, such as "1200 records, 3 malformed". */
export function outcomeOf({ result, error, status, progress }: Job): string {
  if (error) return withFlagNames(error);
  if (status === 'running' && progress.total) return `${Math.floor((100 * progress.done) / progress.total)}%`;
  const counts = Object.entries(isObject(result) ? result : {})
    .map(([name, value]) => [name, Array.isArray(value) ? value.length : value])
    .filter(([, value]) => typeof value === 'number');
  return counts
    .filter(([, count], index) => index === 0 || count !== 0)
    .map(([name, count]) => inWords(String(name), count))
    .join(', ');
}

export function printWarnings(warnings: unknown): void {
  for (const warning of Array.isArray(warnings) ? warnings : [])
    console.error(printable(`warning: ${withFlagNames(String(warning))}`));
}

/** Prints a job that the command has started or waited for, and sets the exit code by how it ended. */
export function reportJob(job: Job, asJson: boolean | undefined, label = ''): void {
  const result = isObject(job.result) ? job.result : {};
  if (asJson) printJson(job, 0);
  else {
    console.log(printable([`${label}job ${job.id} ${job.status}`, outcomeOf(job)].filter(Boolean).join(': ')));
    printWarnings(result.warnings);
  }
  if (job.status === 'failed' || job.status === 'cancelled') process.exitCode = EXIT_TROUBLE;
  else if (job.type === 'scrub' && Number(result.corrupt) > 0) process.exitCode ||= EXIT_CORRUPTION;
}
