import { counted } from '../../shared/base/counted.js';
import { FINDING_KINDS } from '../../shared/scrub/constants.js';
import type { ScrubReport } from '../../shared/scrub/local/report.js';
import type { FileHistory, Finding, FindingKind, RepairOutcome } from '../../shared/scrub/schemas.js';
import { printable } from './printable.js';

const MAX_LINES_OF_ROUTINE_KIND = 20;
const ROUTINE_KINDS = new Set<FindingKind>(['added', 'renamed', 'changing']);

const EXPLANATIONS: Partial<Record<FindingKind, string>> = {
  flaky: 'one read went wrong and the next did not; check the hardware',
  changing: 'written to during the read; it is read again next time',
};

export const countFiles = (count: number): string => counted(count, 'file');

const toMinute = (iso: string) => `${iso.slice(0, 16).replace('T', ' ')} UTC`;

function withDetails(line: string, details: (string | undefined)[]): string {
  const detail = details.filter(Boolean).join('; ');
  return printable(detail ? `${line}  (${detail})` : line);
}

export function describeFinding({ kind, path, from, reason, lastGoodAt }: Finding): string {
  const details = [
    from && `was ${from}`,
    reason ?? EXPLANATIONS[kind],
    lastGoodAt && `last good ${toMinute(lastGoodAt)}`,
  ];
  return withDetails(`${kind.padEnd(10)} ${path}`, details);
}

/** The most serious come last, where they stay on the screen. */
export function describeFindings(report: ScrubReport): string[] {
  return FINDING_KINDS.toReversed().flatMap((kind) => {
    const findings = report[kind];
    const shown = ROUTINE_KINDS.has(kind) ? findings.slice(0, MAX_LINES_OF_ROUTINE_KIND) : findings;
    const hidden = findings.length - shown.length;
    const rest = hidden > 0 ? [`${kind.padEnd(10)} and ${countFiles(hidden)} more (--json lists them all)`] : [];
    return [...shown.map(describeFinding), ...rest];
  });
}

export function describeCounts(report: ScrubReport): string {
  const counts = FINDING_KINDS.filter((kind) => report[kind].length > 0).map(
    (kind) => `${report[kind].length} ${kind}`,
  );
  return `${[...(report.corrupt.length === 0 ? ['no corruption'] : []), ...counts].join(', ')}.`;
}

export function describeNextSteps(report: ScrubReport, { quick }: { quick?: boolean }): string[] {
  const { corrupt, missing, resumed, oldestVerifiedAt } = report;
  return [
    resumed ? `Went on from an interrupted run, which had verified ${countFiles(resumed)}.` : '',
    quick ? 'A quick run does not look for rot in files that seem unchanged.' : '',
    oldestVerifiedAt ? `Every sound file has been verified since ${toMinute(oldestVerifiedAt)}.` : '',
    missing.length > 0 ? 'Missing files are listed until they return; --accept-missing forgets them.' : '',
    corrupt.length > 0
      ? 'Restore corrupt files with --repair-from REPLICA, or keep one as it is with --accept PATH.'
      : '',
    corrupt.some(({ doubt }) => doubt) ? 'A repair leaves a file that may hold new work, unless --only names it.' : '',
  ].filter(Boolean);
}

export function describeRepair(outcome: RepairOutcome): string {
  if (!outcome.repaired) {
    return printable(`${outcome.wouldRepair ? 'would repair' : 'not repaired'}  ${outcome.path}  (${outcome.reason})`);
  }
  const { path, copiedFrom, keptAt, notKept } = outcome;
  const details = [
    copiedFrom && `from ${copiedFrom}`,
    keptAt && `damaged bytes in ${keptAt}`,
    notKept && `not kept: ${notKept.join('; ')}`,
  ];
  return withDetails(`repaired      ${path}`, details);
}

export const describeHistory = ({ path, versions }: FileHistory): string[] => [
  printable(path),
  ...versions.map(({ hash, size, modifiedAt, until }) =>
    withDetails(`  ${hash}`, [
      until ? `good until ${toMinute(until)}` : 'good',
      size === undefined ? undefined : counted(size, 'byte'),
      modifiedAt && `modified ${toMinute(modifiedAt)}`,
    ]),
  ),
];
