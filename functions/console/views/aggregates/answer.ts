// Reads what the page shows of one rule over one range.
import type { Spikes } from '../../../../shared/aggregate/job/queries/schema.js';
import type { Bucket } from '../../../../shared/aggregate/types.js';
import { HOUR_MS, MINUTE_MS } from '../../../../shared/base/time.js';
import type { StoredRule } from '../../app/state.js';
import type { Place } from '../../text/address.js';
import { groupText } from '../../text/format.js';
import { answerOf, type PageModel, type Answer as Reply, until } from '../page.js';
import { type Clock, toIso } from './clock.js';
import { type Column, columnsOf, countOf } from './columns.js';
import { keyOf, type Timeline, toTimeline } from './plot.js';
import { canRollUp, chooseStep, stepsOf, WEEK_MINUTES } from './steps.js';

/** One page of GET aggregates, at its largest. */
export const MAX_BUCKETS = 100_000;
/** For the trends of all groups together. */
const MAX_TREND_BUCKETS = 50_000;
const SPIKES_TIMEOUT_MS = 180_000;
const SPIKES_KEPT_MS = 10 * MINUTE_MS;

interface SpikeSearch {
  /** By statistic. */
  replies: Map<string, Promise<Reply<Spikes>>>;
  atMs: number;
  /** How many the range had then. */
  records: number;
  hasFailed?: boolean;
}

/** Each ends where the data does, so that an old log has a last hour too. */
export const SPANS: Record<string, [label: string, hours: number]> = {
  '1h': ['Last hour', 1],
  '6h': ['Last 6 hours', 6],
  '24h': ['Last 24 hours', 24],
  '7d': ['Last 7 days', 168],
  '30d': ['Last 30 days', 720],
};

type Query = Record<string, string | number | undefined>;
export type Span = { fromMs: number; toMs: number };

function parseTime(name: string, text: string): number {
  // Date.parse would take almost anything.
  const ms = /^\d{4}-\d\d-\d\d(T.+(Z|[+-]\d\d:\d\d))?$/.test(text) ? Date.parse(text) : Number.NaN;
  if (Number.isNaN(ms)) throw new Error(`${name}: "${text}" is not a time such as 2026-01-05 10:00`);
  return ms;
}

function spanOf({ from, to, last = '' }: Place, data: Span): Span {
  const hours = Object.hasOwn(SPANS, last) ? SPANS[last]?.[1] : undefined;
  const [givenFromMs, givenToMs] = [from ? parseTime('from', from) : undefined, to ? parseTime('to', to) : undefined];
  // An end that is not given yields to the other, so that a time beyond the data is an empty range and no error.
  const toMs = givenToMs ?? Math.max(data.toMs, givenFromMs ?? data.toMs);
  return { fromMs: givenFromMs ?? Math.min(toMs, hours ? data.toMs - hours * HOUR_MS : data.fromMs), toMs };
}

/** For a rule that the app cannot roll up: what follows from the buckets' own figures, and nothing for the rest. */
function totalOf(buckets: Bucket[], columns: Column[]): Bucket {
  const stats = columns.map(({ name, kind }) => {
    const values = buckets.map((bucket) => bucket.stats[name]);
    const numbers = values.filter((value) => typeof value === 'number');
    if (values.length === 1 || numbers.length === 0) return [name, values.length === 1 ? values[0] : undefined];
    if (kind === 'count' || kind === 'sum') return [name, numbers.reduce((a, b) => a + b)];
    return [name, kind === 'min' || kind === 'max' ? numbers.reduce((a, b) => Math[kind](a, b)) : undefined];
  });
  return { ...(buckets[0] as Bucket), stats: Object.fromEntries(stats) };
}

const hasOverflow = (buckets: Bucket[]) => buckets.some(({ overflow }) => overflow);

export class Answer {
  readonly columns: Column[];
  readonly span: Span;
  readonly paths: string[];
  /** One for each group, over the whole range. */
  rows: Bucket[] = [];
  /** Of all groups together, where there are several. */
  total: Bucket | undefined;
  /** Of every group, or of the busiest if that would be too much. */
  trends = toTimeline([], 1);
  isCut = false;
  readonly warnings = new Set<string>();
  readonly #minutesOfData: number;
  readonly #read = new Map<string, Bucket[]>();
  #spikes: SpikeSearch | undefined;
  #last: { key: string; timeline: Timeline } | undefined;

  /** `data` is the span that has results. */
  constructor(
    private readonly client: PageModel['client'],
    readonly rule: StoredRule,
    private readonly place: Place,
    private readonly clock: Clock,
    data: Span,
  ) {
    this.columns = columnsOf(rule);
    this.span = spanOf(place, data);
    this.paths = rule.groupBy?.filter((path) => !place.by || path === place.by) ?? [];
    this.#minutesOfData = (Math.min(this.span.toMs, data.toMs) - Math.max(this.span.fromMs, data.fromMs)) / MINUTE_MS;
  }

  /** Without a step, for the whole range. */
  query(stepMinutes?: number): Query {
    const { rule, span, clock } = this;
    const own = rule.aggregateByMinutes;
    // Local hours and days can be made only of buckets that they do not split.
    const isAligned = 60 % own === 0 && Object.values(span).every((ms) => clock.offsetMinutes(ms) % own === 0);
    return {
      version: rule.version,
      from: toIso(span.fromMs),
      to: toIso(span.toMs),
      by: this.place.by,
      step: stepMinutes === WEEK_MINUTES && 1440 % own === 0 ? '1w' : String(stepMinutes ?? 'total'),
      timeZone: isAligned && !clock.isUtc && (stepMinutes ?? 0) > own ? clock.zone : undefined,
    };
  }

  async #get(signal: AbortSignal, query: Query): Promise<Bucket[]> {
    const known = this.#read.get(JSON.stringify(query));
    if (known) return known;
    const options = { parameters: { aggregates: this.rule.name }, queryParameters: { ...query, limit: MAX_BUCKETS } };
    const page = await until(signal, this.client.get('aggregates', options));
    this.isCut ||= page.continuation !== undefined;
    for (const warning of page.warnings ?? []) this.warnings.add(warning);
    this.#read.set(JSON.stringify(query), page.items);
    return page.items;
  }

  #recordsIn(rows: Bucket[]): number[] {
    const count = countOf(this.columns);
    return count ? rows.map(({ stats }) => Number(stats[count.name])) : [];
  }

  stepFor(rows: Bucket[]): number {
    return chooseStep(stepsOf(this.rule), this.#minutesOfData, this.#recordsIn(rows));
  }

  async load(signal: AbortSignal): Promise<void> {
    if (!canRollUp(this.rule)) {
      const own = this.rule.aggregateByMinutes;
      const buckets = await this.#get(signal, this.query(own));
      this.trends = toTimeline(buckets, own, hasOverflow(buckets));
      this.rows = [...this.trends.groups.values()].map((group) => totalOf(group, this.columns));
      return;
    }
    const all = this.paths.length > 0 ? this.#get(signal, { ...this.query(), by: 'none' }) : [];
    [this.rows, [this.total]] = await Promise.all([this.#get(signal, this.query()), all]);
    const step = this.stepFor(this.rows);
    const points = Math.ceil(this.#minutesOfData / step) + 1;
    // A group has no more buckets than records.
    const most = this.#recordsIn(this.rows).reduce((sum, records) => sum + Math.min(records, points), 0);
    const isTooMuch = this.paths.length > 0 && (most || this.rows.length * points) > MAX_TREND_BUCKETS;
    const count = countOf(this.columns);
    const busiest = { top: Math.ceil(MAX_TREND_BUCKETS / points), sort: count && `-${count.name}` };
    this.trends = toTimeline(
      await this.#get(signal, { ...this.query(step), ...(isTooMuch && busiest) }),
      step,
      hasOverflow(this.rows),
    );
  }

  /** Asks the app for the spikes in the rule's own buckets. It never rejects. */
  spikesIn({ name: stat, bounds }: Column): Promise<Reply<Spikes>> {
    const { rule, rows, place, span } = this;
    if (bounds || rows.length === 0) return Promise.resolve({});
    const queryParameters = {
      stat,
      version: rule.version,
      from: toIso(span.fromMs),
      to: toIso(span.toMs),
      by: place.by,
    };
    const options = { parameters: { aggregates: rule.name }, queryParameters, timeoutMs: SPIKES_TIMEOUT_MS };
    this.#spikes ??= { replies: new Map(), atMs: Date.now(), records: this.#records() };
    const reply = this.#spikes.replies.get(stat) ?? answerOf(this.client.get('aggregates.spikes', options));
    const search = this.#spikes;
    search.replies.set(stat, reply);
    void reply.then(({ error }) => {
      if (error) search.hasFailed = true;
    });
    return reply;
  }

  #records(): number {
    return this.#recordsIn(this.rows).reduce((sum, count) => sum + count, 0);
  }

  /** The search for spikes reads every bucket, so a refresh that adds little to a long range keeps the last one. */
  takeSpikesFrom(earlier: Answer): void {
    const isSameRule = earlier.rule.name === this.rule.name && earlier.rule.version === this.rule.version;
    const last = isSameRule ? earlier.#spikes : undefined;
    const isRecent = last && !last.hasFailed && Date.now() - last.atMs < SPIKES_KEPT_MS;
    if (isRecent && Math.abs(this.#records() - last.records) < last.records / 100) this.#spikes = last;
  }

  /** The parameters that pick a row's group. The overflow group cannot be asked for. */
  filterOf({ group = {}, overflow }: Bucket): Query {
    const pairs = Object.entries(overflow ? {} : group).map(([path, value]) => [`group.${path}`, groupText(value)]);
    return Object.fromEntries(pairs);
  }

  async timeline(signal: AbortSignal, rows: Bucket[], step: number): Promise<Timeline> {
    const { trends } = this;
    if (step === trends.stepMinutes && rows.every((row) => trends.groups.has(keyOf(row)))) return trends;
    const key = JSON.stringify([step, rows.map(keyOf)]);
    if (this.#last?.key === key) return this.#last.timeline;
    const reads = rows.map(async (row) => {
      const buckets = await this.#get(signal, { ...this.query(step), ...this.filterOf(row) });
      return buckets.filter((bucket) => keyOf(bucket) === keyOf(row));
    });
    this.#last = { key, timeline: toTimeline((await Promise.all(reads)).flat(), step, trends.isPartial) };
    return this.#last.timeline;
  }
}
