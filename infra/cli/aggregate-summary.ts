// `millrace aggregate` with nothing asked: the rules that `millrace fields` would suggest, and the top of each.
import type { Run } from '../../shared/aggregate/engine/run.js';
import type { Bucket, Rule } from '../../shared/aggregate/index.js';
import type { FirstLook } from '../../shared/aggregate/local/first-look.js';
import { RULE_NAME } from '../../shared/aggregate/local/question.js';
import { lengthOfStep } from '../../shared/aggregate/reading/periods.js';
import type { ReadingRun } from '../../shared/aggregate/reading/reading-run.js';
import { MAX_GROUPS, type ReadOptions } from '../../shared/aggregate/reading/schema.js';
import type { Task } from './aggregate-action.js';
import { formatTotals } from './aggregate-report.js';
import { createClock, formatTable } from './aggregate-table.js';
import { printable } from './printable.js';

const TOP_GROUPS = 10;
const MAX_PERIODS = 12;
const STEPS = ['1m', '5m', '15m', '30m', '1h', '3h', '6h', '12h', '1d', '1w', '4w', '13w', '52w', '520w'];
const BUCKET_MINUTES = 365 * 24 * 60;

interface Summary {
  format: string;
  /** The records over time, in a few rows. */
  timeline: { from: string; to: string; step: string; rows: Bucket[] } | undefined;
  tables: { name: string; description: string; hasMoreRows: boolean; rows: Pick<Bucket, 'group' | 'stats'>[] }[];
}

async function rowsOf(run: ReadingRun, name: string, options: ReadOptions): Promise<Bucket[]> {
  await run.readAs(name, options);
  const rows: Bucket[] = [];
  for await (const piece of run.buckets(name)) rows.push(...piece);
  return rows;
}

async function timelineOf(run: ReadingRun, timeZone: string | undefined): Promise<Summary['timeline']> {
  const span = await run.spanOf(RULE_NAME);
  if (!span) return undefined;
  const step = STEPS.find((each) => lengthOfStep(each) * MAX_PERIODS >= span.toMs - span.fromMs) ?? '5200w';
  const rows = await rowsOf(run, RULE_NAME, { step, timeZone, fill: 'zero' });
  return { from: new Date(span.fromMs).toISOString(), to: new Date(span.toMs).toISOString(), step, rows };
}

function formatSummary({ timeline, tables }: Summary, rules: Run['rules'], timeZone: string | undefined): string {
  const parts = tables.map(({ name, description, hasMoreRows, rows }) => {
    const table = formatTable(
      rows.map((row) => ({ time: '', ...row })),
      { step: 'total', rule: rules[name] },
    );
    return `${printable(description)}${hasMoreRows ? `: the top ${TOP_GROUPS}` : ''}\n${table}\n\n`;
  });
  if (!timeline) return parts.join('');
  const { from, to, step, rows } = timeline;
  const clock = createClock({ timeZone });
  return `Records from ${clock(from)} to ${clock(to)}, every ${step}\n${formatTable(rows, { step, timeZone })}\n\n${parts.join('')}`;
}

export function summaryTask(look: FirstLook, timeZone: string | undefined): Task {
  const { suggestedRules, firstMs, format, opener, timelessOpener } = look;
  const hasTimes = firstMs !== undefined;
  const suggested = Object.entries(suggestedRules)
    // The count of all records is shown anyway.
    .filter(([, { groupBy, $filter, stats }]) => groupBy || $filter || stats.aggregate.length > 1)
    .map(([name, rule]): [string, Rule] => [
      name,
      { ...rule, aggregateByMinutes: BUCKET_MINUTES, ...(rule.groupBy && { maxGroups: MAX_GROUPS }) },
    ]);

  async function summarise(run: ReadingRun): Promise<Summary> {
    const summary: Summary = { format, timeline: hasTimes ? await timelineOf(run, timeZone) : undefined, tables: [] };
    for (const [name, { description = name }] of suggested) {
      const all = await rowsOf(run, name, { step: 'total', top: TOP_GROUPS + 1 });
      const rows = all.slice(0, TOP_GROUPS).map(({ time: _, ...row }) => row);
      summary.tables.push({ name, description, hasMoreRows: all.length > TOP_GROUPS, rows });
    }
    return summary;
  }
  async function* tables(run: Run): AsyncGenerator<string> {
    yield formatSummary(await summarise(run as ReadingRun), run.rules, timeZone);
    yield `${formatTotals(run.outline())}, read as ${format}${hasTimes ? '' : ' with no times'}\n`;
    yield 'Ask more with --by, --field, --where and --every. `millrace fields FILE` lists the fields.\n';
  }
  async function* json(run: Run): AsyncGenerator<string> {
    const summary = await summarise(run as ReadingRun);
    const outline = run.outline();
    // As in any answer over the whole log, records with no time count too.
    const total = { time: summary.timeline?.from ?? new Date(0).toISOString(), stats: { count: outline.records } };
    const aggregates = { [RULE_NAME]: outline.records > 0 ? [total] : [] };
    yield `${JSON.stringify({ ...outline, aggregates, findings: [], summary })}\n`;
  }
  return {
    rules: {
      [RULE_NAME]: { aggregateByMinutes: 1, stats: { aggregate: ['count'] } },
      ...Object.fromEntries(suggested),
    },
    reading: { step: 'total' },
    opener: hasTimes ? opener : timelessOpener,
    tables,
    json,
  };
}
