import type { Run } from '../../shared/aggregate/engine/run.js';
import type { Bucket, Finding, Rule } from '../../shared/aggregate/index.js';
import { histogramOf } from '../../shared/aggregate/output/flat.js';
import { createZoneOffset } from '../../shared/logs/time/zone.js';
import { formatTotals } from './aggregate-report.js';
import { alignPoints, formatFigure, formatPlainFigure, unitsOf } from './figures.js';
import { printable } from './printable.js';

const MAX_CELL_LENGTH = 60;
const MAX_SHOWN_FINDINGS = 20;
/** Columns are as wide as their rows need, so a longer table is printed in pages, each with a header unless plain. */
const PAGE_ROWS = 20_000;

export interface TableStyle {
  /** A total has no time to show, and days and weeks no time of day. */
  step?: string | undefined;
  timeZone?: string | undefined;
  /** Tells the statistics' units. */
  rule?: Rule | undefined;
  /** Seven digits, no units, whole times and one header. Scripts may read the tables that the first release printed, so those stay so. */
  isPlain?: boolean;
}

function cell(value: unknown): string {
  if (value === null || value === undefined) return '-';
  const text = printable(typeof value === 'string' ? value : JSON.stringify(value));
  return text.length > MAX_CELL_LENGTH ? `${text.slice(0, MAX_CELL_LENGTH - 3)}...` : text;
}

const figure = (value: unknown, { isPlain }: TableStyle) =>
  typeof value === 'number' ? (isPlain ? formatPlainFigure : formatFigure)(value) : cell(value);

/** Writes an instant as the zone's clock shows it. */
export function createClock({ step = '', timeZone, isPlain }: TableStyle = {}): (time: string | number) => string {
  const offsetAt = createZoneOffset(timeZone);
  return (time) => {
    const ms = new Date(time).getTime();
    return new Date(ms + offsetAt(ms))
      .toISOString()
      .slice(0, /[dw]$/.test(step) && !isPlain ? -14 : -8)
      .replace('T', ' ');
  };
}

function timeCells(buckets: Bucket[], style: TableStyle): string[] {
  const clock = createClock(style);
  const texts = new Map([...new Set(buckets.map(({ time }) => time))].map((time) => [time, clock(time)]));
  // When clocks go back, two periods start at the same time of day.
  const seen = new Set<string>();
  for (const time of [...texts.keys()].sort()) {
    const text = texts.get(time) as string;
    if (seen.has(text)) texts.set(time, `${text} (again)`);
    seen.add(text);
  }
  return buckets.map(({ time }) => texts.get(time) as string);
}

/** A histogram has a column for each of its bounds. */
function statColumns(buckets: Bucket[], name: string, unit: string | undefined): [string, unknown[]][] {
  const values = buckets.map(({ stats }) => stats[name]);
  const histograms = values.map(histogramOf);
  if (histograms.includes(undefined)) return [[unit ? `${name} (${unit})` : name, values]];
  return (histograms[0] ?? []).map(([bound]) => [
    bound === '+Inf' ? `${name} all` : `${name}<=${bound}${unit ? ` ${unit}` : ''}`,
    values.map((value) => (value as Record<string, number>)[bound]),
  ]);
}

export function formatTable(buckets: Bucket[], style: TableStyle = {}): string {
  const [first] = buckets;
  if (!first) return '  no matching records';
  const labels = Object.keys(first.group ?? {}).map((path) =>
    [path, ...buckets.map(({ group }) => group?.[path])].map(cell),
  );
  if (style.step !== 'total' || style.isPlain)
    labels.unshift([cell(`time (${style.timeZone ?? 'UTC'})`), ...timeCells(buckets, style)]);
  const units = style.rule && !style.isPlain ? unitsOf(style.rule) : undefined;
  const stats = Object.keys(first.stats).flatMap((name) => statColumns(buckets, name, units?.get(name)));
  if (buckets.some(({ shortByAtMost }) => shortByAtMost)) {
    stats.push(['records short, at most', buckets.map(({ shortByAtMost = 0 }) => shortByAtMost)]);
  }
  const figures = stats.map(([title, values]) => {
    const texts = values.map((value) => figure(value, style));
    return [cell(title), ...(style.isPlain ? texts : alignPoints(texts))];
  });
  const columns = [...labels, ...figures].map((texts, column) => {
    const width = texts.reduce((widest, { length }) => Math.max(widest, length), 0);
    return texts.map((text) => (column < labels.length ? text.padEnd(width) : text.padStart(width)));
  });
  return Array.from({ length: buckets.length + 1 }, (_, row) =>
    `  ${columns.map((texts) => texts[row]).join('  ')}`.trimEnd(),
  ).join('\n');
}

function formatFinding(
  { rule, time, group, stat, value, threshold }: Finding,
  style: TableStyle,
  unit: string | undefined,
): string {
  const place = [rule, createClock({ timeZone: style.timeZone })(time), ...Object.values(group ?? {})]
    .map(cell)
    .join(', ');
  return `  ${place}: ${cell(stat)} is ${figure(value, style)}${unit && !style.isPlain ? ` ${unit}` : ''} (${Object.entries(threshold).flat().join(' ')})`;
}

/** A table for each rule, then the thresholds that were passed, then the totals. */
export async function* tablePieces(run: Run, style: TableStyle, title?: string): AsyncGenerator<string> {
  for (const [name, rule] of Object.entries(run.rules)) {
    let heading = `${printable(title ?? name)}\n`;
    let page: Bucket[] = [];
    const pageText = (buckets: Bucket[]) => {
      const table = formatTable(buckets, { ...style, rule });
      return style.isPlain && !heading ? table.slice(table.indexOf('\n') + 1) : heading + table;
    };
    for await (const buckets of run.buckets(name)) {
      if (page.length >= PAGE_ROWS) {
        yield `${pageText(page.splice(0))}\n`;
        heading = '';
      }
      page = page.concat(buckets);
    }
    yield `${pageText(page)}\n\n`;
  }
  const shown: string[] = [];
  let count = 0;
  for await (const findings of run.findings()) {
    shown.push(
      ...findings
        .slice(0, MAX_SHOWN_FINDINGS - shown.length)
        .map((finding) => formatFinding(finding, style, unitsOf(run.rules[finding.rule] as Rule).get(finding.stat))),
    );
    count += findings.length;
  }
  if (count > shown.length) shown.push(`  and ${count - shown.length} more: see --json`);
  if (count > 0) yield `Thresholds passed\n${shown.join('\n')}\n\n`;
  yield `${formatTotals(run.outline())}\n`;
}
