import { isRecord } from '../../base/is-record.js';
import { LOGGER_PREFIX, parseAccess, parseShortAccess } from '../formats/access.js';
import { isAuditLine } from '../formats/audit.js';
import { objectIn } from '../formats/loose-json.js';
import { lineParserOf } from '../line-parser.js';
import { type FormatName, NAMED_FORMATS } from '../named/formats.js';
import { findTime, isOtherRecord, withoutColours } from '../plain-text/line-start.js';
import { isFiller } from '../text.js';
import type { Layout, LogRecord } from '../types.js';
import { type Unwrap, type Unwrapped, WRAPPERS } from '../wrappers/unwrap.js';
import { findTextLayout } from './text/layout.js';
import { creditOf } from './wrapper-credit.js';

/** A way to read a log. A score of 1 is a format that only this log's kind could fit, and that reads every line. */
export interface Candidate {
  layout: Layout;
  score: number;
}

const MAX_TRIAL_LINES = 400;
/** Enough to tell a format from. */
const MAX_TRIAL_CHARS = 16 * 1024;
/** Nearly every log has a time near the start of its lines, so a format that says more about them comes first. */
const TEXT_WEIGHT = 0.7;
/** Below this, what a wrapper holds is taken as it stands. */
const MIN_INNER_SCORE = 0.1;
const MIXED_SHARE = 0.02;
/** Of formats that score alike, the earlier is taken. */
const LINE_FORMATS = [
  ...(Object.keys(NAMED_FORMATS) as FormatName[]),
  'access',
  'cef',
  'ltsv',
  'logfmt',
  'windows-event',
] as const;

/** The first lines, and then some from all over the head. */
export function trialLines(text: string, isWhole: boolean): string[] {
  const all = text.split('\n');
  if (!isWhole && all.length > 1) all.pop();
  const lines = all.filter((line) => !isFiller(line.trim()));
  const step = Math.ceil(lines.length / MAX_TRIAL_LINES);
  return lines
    .filter((_, index) => index < 50 || (index * 7919) % 10_007 < 10_007 / step)
    .map((line) => line.slice(0, MAX_TRIAL_CHARS).replace(/\r$/, ''));
}

export const bestOf = (candidates: Candidate[]): Candidate | undefined =>
  candidates.filter(({ score }) => score > 0).sort((a, b) => b.score - a.score)[0];

/** Long messages have many lines with no time, so the share of those with one weighs less than a format's. */
export const textScore = (share: number): number => TEXT_WEIGHT * Math.sqrt(share);

/** Words of prose read as logfmt keys with no value, so a line counts by the share of its keys that have one. */
function logfmtCredit(record: LogRecord, line: string): number {
  const keys = Object.keys(record).length;
  return Math.min(1, 0.6 + (0.8 * (line.split('=').length - 1)) / keys);
}

const hasUpstream = (record: unknown) => isRecord(record) && 'proxy_upstream_name' in record && 'extra2' in record;

function lineCandidates(lines: string[], base: Layout): Candidate[] {
  return (base.logFormat ? (['access'] as const) : LINE_FORMATS).map((format) => {
    const auditShare = format === 'logfmt' ? lines.filter(isAuditLine).length / lines.length : 0;
    if (auditShare > 0.5) return { layout: { ...base, format, audit: true, reshape: true }, score: auditShare };
    const parse = lineParserOf(format, base);
    const results = lines.map((line) => parse?.(line.trim(), line));
    const credits = results.map((record, index) => {
      if (typeof record !== 'object') return record === undefined ? 1 : 0;
      return format === 'logfmt' ? logfmtCredit(record, lines[index] as string) : 1;
    });
    const share = credits.reduce<number>((sum, credit) => sum + credit, 0) / (lines.length || 1);
    if (format === 'access' && !base.logFormat && lines.some((line) => LOGGER_PREFIX.test(line)))
      return { layout: { ...base, format, isShortAccess: true, reshape: true }, score: share };
    // It reads any access log, and must show more to be preferred.
    if (format === 'ingress-nginx' && !results.some(hasUpstream)) return { layout: { ...base, format }, score: 0 };
    // As plain text, every line would be read and none would have its fields.
    const score = format in NAMED_FORMATS && share >= 0.5 ? Math.max(share, TEXT_WEIGHT + 0.01) : share;
    return { layout: { ...base, format }, score };
  });
}

function shortAccessCandidates(lines: string[], base: Layout): Candidate[] {
  const requests = lines.filter((line) => line.includes('] "'));
  const share =
    requests.filter((line) => typeof parseShortAccess(line.trim(), line) === 'object').length / lines.length;
  const layout: Layout = { ...base, format: 'access', isShortAccess: true, reshape: true };
  return share > TEXT_WEIGHT ? [{ layout, score: share }] : [];
}

/** A server that writes its errors among its requests. As plain text both are read, if the requests have the usual columns. */
function haveErrorLines(lines: string[]): boolean {
  const others = lines.filter((line) => !isOtherRecord(line));
  const least = lines.length * MIXED_SHARE;
  const isRequest = (line: string) => typeof parseAccess(line, line) === 'object';
  if (others.length <= least || others.length * 2 >= lines.length || others.some(isRequest)) return false;
  const startsWithTime = (line: string) => findTime(line, 0, { words: 0 })?.start === (line[0] === '[' ? 1 : 0);
  return others.filter(startsWithTime).length > least;
}

function bareCandidates(lines: string[], base: Layout, needsText: boolean): Candidate[] {
  const formats = lineCandidates(lines, base);
  const hasFormat = () => formats.some(({ score }) => score > TEXT_WEIGHT);
  if (!base.logFormat && !hasFormat()) formats.push(...shortAccessCandidates(lines, base));
  const access = formats.find(({ layout }) => layout.format === 'access');
  if (access && !base.logFormat && !needsText && access.score > TEXT_WEIGHT && haveErrorLines(lines)) access.score = 0;
  const isSettled = base.logFormat || (!needsText && hasFormat());
  const found = isSettled ? undefined : findTextLayout(lines.map(withoutColours));
  const text: Candidate[] = found
    ? [{ layout: { ...base, format: 'text', text: found.text }, score: textScore(found.share) }]
    : [];
  return [...formats, ...text];
}

/** Detects what a wrapper holds. The score is the share of the lines that are then more than text. */
export function withInner(layout: Layout, unwrapped: Unwrapped[], only?: Layout['format']): Candidate {
  const contents = unwrapped.map(({ content }) => withoutColours(content).trimEnd()).filter(Boolean);
  const lines = contents.filter((content) => !objectIn(content));
  const candidates = bareCandidates(lines, layout, true).filter((each) => !only || each.layout.format === only);
  const likely = candidates.filter(({ score }) => score >= MIN_INNER_SCORE);
  // Lines that the inner format does not read are still tried as text.
  const inner = bestOf(likely.filter((each) => !each.layout.text)) ?? bestOf(likely);
  // A server prints its error log among the lines of its access log.
  const plain = candidates.find(
    ({ layout: { text }, score }) => text && score >= (layout.format === 'syslog' ? 0.5 : MIN_INNER_SCORE),
  );
  const format = inner?.layout.format === 'text' && !plain ? undefined : inner?.layout.format;
  const readShare = Math.min(1, (bestOf(likely)?.score ?? 0) / TEXT_WEIGHT) ** 2;
  // Many programs share a syslog, and some indent all that they print.
  const outer = contents.filter((content) => !/^\s/.test(content));
  const joinsTraces = layout.format !== 'syslog' && outer.length > contents.length * MIXED_SHARE;
  const understood = (only ? 0 : contents.length - lines.length) + readShare * lines.length;
  return {
    layout: {
      ...layout,
      reshape: true,
      ...(format && { inner: format }),
      ...(inner?.layout.audit && { audit: true }),
      ...(inner?.layout.isShortAccess && { isShortAccess: true }),
      ...(plain ? { text: plain.layout.text } : joinsTraces && { joinsTraces }),
    },
    score: understood / (contents.length || 1),
  };
}

function wrapperCandidates(lines: string[], base: Layout, only?: Layout['format']): Candidate[] {
  return (Object.entries(WRAPPERS) as [keyof typeof WRAPPERS, Unwrap][]).flatMap(([format, unwrap]) => {
    const own = lines.filter((line) => format !== 'syslog' || !/^\s/.test(line) || unwrap(line));
    const unwrapped = own.flatMap((line) => unwrap(format === 'compose' ? withoutColours(line) : line) ?? []);
    if (unwrapped.length === 0) return [];
    const { layout, score: inside } = withInner({ ...base, format }, unwrapped, only);
    const credit = creditOf(layout, unwrapped, inside, only !== undefined);
    const share = unwrapped.reduce((sum, each) => sum + credit(each), 0) / own.length;
    return [{ layout, score: only ? share * inside : share }];
  });
}

/** Every reading of a log by lines, or those that give the format asked for. */
export function lineReadings(lines: string[], base: Layout, only?: Layout['format']): Candidate[] {
  const isWrapper = only !== undefined && only in WRAPPERS;
  const all = [
    ...bareCandidates(lines, base, only === 'text'),
    ...wrapperCandidates(lines, base, isWrapper ? undefined : only),
  ];
  return all.filter(({ layout }) => !only || layout.format === only || (!isWrapper && layout.inner === only));
}
