import { toError, UnavailableError } from '../../base/errors.js';
import type { Block, Sample } from '../../logs/types.js';
import { layoutWarnings } from '../../logs/warnings.js';
import type { Rule } from '../rule.js';
import { foldsInOrder, needsOrder, overflowWarning, toBuckets } from '../stats/buckets.js';
import { NumberCheck } from '../thresholds.js';
import type { Addition, Aggregator, Bucket, BucketPart, Finding, Rendering, RuleError, Scan } from '../types.js';
import { fieldWarnings } from '../warnings/wording.js';
import { HeldBuckets, lengthOf, SpillFile } from './held-buckets.js';
import { addSummaries, combineRuleErrors, emptySummary, MAX_SAMPLES } from './summary.js';

/** A bucket's parts are merged once they are this many or this long. Until then, merging would only be repeated. */
const MAX_PARTS = 32;
const MAX_ADDED_LENGTH = 2 * 1024 * 1024;
const RENDERED_LENGTH = 256 * 1024;
const DEFAULT_HELD_LENGTH = 48 * 1024 * 1024;

export interface AggregateResult {
  /** Well-formed records, timed or not. */
  records: number;
  malformed: number;
  untimed: number;
  /** By rule name, in order of time. */
  aggregates: Record<string, Bucket[]>;
  /** The first few of each kind. `file` is there when files were read. */
  samples: Record<'malformed' | 'untimed', (Sample & { file?: string })[]>;
  ruleErrors: RuleError[];
  findings: Finding[];
  warnings: string[];
}

/** The parts of a result whose size is bounded. */
export type Outline = Omit<AggregateResult, 'aggregates' | 'findings'>;

/** Aggregates logs one after another. Threads scan, merge and write the rows: this one only passes text on. */
export class Run {
  private readonly held: { name: string; rule: Rule; buckets: HeldBuckets }[];
  private readonly samples: AggregateResult['samples'] = { malformed: [], untimed: [] };
  private readonly overflowed = new Map<string, number>();
  private readonly numberChecks = new Map<string, NumberCheck>();
  private readonly logWarnings = new Set<string>();
  private readonly file = new SpillFile();
  private total = emptySummary();
  /** The rules whose buckets have been folded for reading once, so that their errors are known. */
  private readonly folded = new Set<string>();
  /** Can be replaced where the rules were not written as JSON, and so need other remedies. */
  wordFieldWarnings = fieldWarnings;

  constructor(
    protected readonly aggregator: Aggregator,
    readonly rules: Record<string, Rule>,
    /** How many blocks may be in memory at once. */
    readonly window: number,
    /** Past this, buckets go to a temporary file. */
    private readonly maxHeldLength = DEFAULT_HELD_LENGTH,
  ) {
    this.held = Object.entries(rules).map(([name, rule]) => ({ name, rule, buckets: new HeldBuckets() }));
  }

  private async fold(name: string, rule: Rule, additions: Addition[]): Promise<BucketPart[]> {
    const { states, ruleErrors } = await this.aggregator.fold(name, rule, additions);
    if (ruleErrors.length > 0) this.total.ruleErrors = combineRuleErrors([...this.total.ruleErrors, ...ruleErrors]);
    return states;
  }

  private async hold(scan: Scan): Promise<void> {
    const folds = this.held.map(async ({ name, rule, buckets }) => {
      const additions: Addition[] = [];
      for (const part of scan.parts.get(name) ?? []) {
        const parts = [...buckets.get(part.time), part];
        const isDue = needsOrder(rule) || parts.length >= MAX_PARTS || lengthOf(parts.slice(1)) > MAX_ADDED_LENGTH;
        if (isDue) additions.push({ parts });
        else buckets.set(part.time, parts);
      }
      for (const state of await this.fold(name, rule, additions)) buckets.set(state.time, [state]);
    });
    await Promise.all(folds);
    await this.spillIfFull();
  }

  private async spillIfFull(): Promise<void> {
    // A `$calc` with no `$merge` needs its last value at hand.
    const movable = this.held.filter(({ rule }) => !foldsInOrder(rule)).map(({ buckets }) => buckets);
    if (movable.reduce((sum, { length }) => sum + length, 0) <= this.maxHeldLength) return;
    try {
      for (const buckets of movable) await buckets.spill(this.file);
    } catch (error) {
      const message = `The results outgrew memory, and the temporary folder cannot take them (${toError(error).message}). Set TMPDIR to one with room`;
      throw new UnavailableError(message, { cause: error });
    }
  }

  /** Blocks are scanned side by side, and their parts are held in their order. */
  async add(blocks: AsyncIterable<Block>, file?: string): Promise<void> {
    let summary = emptySummary();
    const scans: Promise<Scan>[] = [];
    const holdOldest = async () => {
      const scan = await (scans.shift() as Promise<Scan>);
      await this.hold(scan);
      summary = addSummaries(summary, scan.summary);
    };
    for await (const block of blocks) {
      for (const text of layoutWarnings(block.layout)) this.logWarnings.add(file ? `${file}: ${text}` : text);
      const scan = this.aggregator.scan(this.rules, block);
      // Its failure is thrown when its turn comes.
      scan.catch(() => {});
      if (scans.push(scan) >= this.window) await holdOldest();
    }
    while (scans.length > 0) await holdOldest();

    this.total = addSummaries(this.total, summary);
    for (const kind of ['malformed', 'untimed'] as const) {
      const added = summary.samples[kind].map((sample) => (file === undefined ? sample : { file, ...sample }));
      this.samples[kind] = [...this.samples[kind], ...added].slice(0, MAX_SAMPLES);
    }
  }

  /** `rows` is called only while a threshold's statistic may still turn out not to be a number. */
  private checkNumbers(name: string, rule: Rule, rows: () => Bucket[]): void {
    const check = this.numberChecks.get(name) ?? new NumberCheck(name, rule);
    this.numberChecks.set(name, check);
    if (check.needsRows) check.add(rows());
  }

  private async render(name: string, rule: Rule, additions: Addition[], what: Rendering): Promise<Uint8Array> {
    const isUnfolded = needsOrder(rule) && additions.some(({ parts }) => parts.length > 1);
    const ready = isUnfolded
      ? (await this.fold(name, rule, additions)).map((state) => ({ parts: [state] }))
      : additions;
    const { json, overflowed } = await this.aggregator.render(name, rule, ready, what);
    if (what === 'buckets') this.overflowed.set(name, (this.overflowed.get(name) ?? 0) + overflowed);
    if (what === 'buckets') this.checkNumbers(name, rule, () => parseItems(json));
    return json;
  }

  /** A rule's buckets or findings as pieces of a JSON list: each has some whole items, with commas between them. */
  async *json(wanted: string, what: Rendering): AsyncGenerator<Uint8Array> {
    const { name, rule, buckets } = this.held.find((one) => one.name === wanted) as Run['held'][number];
    if (what === 'findings' && !rule.thresholds?.length) return;
    if (what === 'buckets') this.overflowed.set(name, 0);
    const pending: Promise<Uint8Array>[] = [];
    for await (const additions of batchesOf(buckets)) {
      const piece = this.render(name, rule, additions, what);
      piece.catch(() => {});
      const json = pending.push(piece) >= this.window && (await pending.shift());
      if (json && json.length > 0) yield json;
    }
    for await (const json of pending) if (json.length > 0) yield json;
  }

  /** A rule's buckets as they would be stored, in order of time. */
  protected async *states(wanted: string): AsyncGenerator<BucketPart[]> {
    const { name, rule, buckets } = this.held.find((one) => one.name === wanted) as Run['held'][number];
    for await (const additions of batchesOf(buckets)) {
      if (this.folded.has(name)) {
        yield (await this.aggregator.fold(name, rule, additions)).states;
        continue;
      }
      const states = await this.fold(name, rule, additions);
      this.checkNumbers(name, rule, () => states.flatMap((state) => toBuckets(rule, state)));
      yield states;
    }
    this.folded.add(name);
  }

  /** Throws what reading the buckets would, for a caller that cannot take back half an answer. */
  async checkReadable(): Promise<void> {}

  async *buckets(name: string): AsyncGenerator<Bucket[]> {
    for await (const json of this.json(name, 'buckets')) yield parseItems(json);
  }

  async *findings(): AsyncGenerator<Finding[]> {
    for (const { name } of this.held) for await (const json of this.json(name, 'findings')) yield parseItems(json);
  }

  /** Its errors and warnings are whole once every rule's buckets have been read. */
  outline(): Outline {
    const { records, malformed, untimed, ruleErrors } = this.total;
    const warnings = this.held.flatMap(({ name, rule }) => {
      const overflowed = this.overflowed.get(name);
      return overflowed ? [overflowWarning(name, rule, overflowed)] : [];
    });
    warnings.push(...this.logWarnings, ...this.wordFieldWarnings(this.total.fields));
    for (const { name } of this.held) warnings.push(...(this.numberChecks.get(name)?.warnings() ?? []));
    return { records, malformed, untimed, samples: this.samples, ruleErrors, warnings };
  }

  /** All of it, in memory. */
  async result(): Promise<AggregateResult> {
    const aggregates: [string, Bucket[]][] = [];
    for (const { name } of this.held) aggregates.push([name, await flattened(this.buckets(name))]);
    const findings = await flattened(this.findings());
    return { ...this.outline(), aggregates: Object.fromEntries(aggregates), findings };
  }

  close(): Promise<void> {
    return this.file.close();
  }
}

const parseItems = <Item>(json: Uint8Array): Item[] => JSON.parse(`[${new TextDecoder().decode(json)}]`);

async function* batchesOf(buckets: HeldBuckets): AsyncGenerator<Addition[]> {
  let batch: Addition[] = [];
  let length = 0;
  for await (const parts of buckets.buckets()) {
    batch.push({ parts });
    length += lengthOf(parts);
    if (length < RENDERED_LENGTH) continue;
    yield batch;
    [batch, length] = [[], 0];
  }
  if (batch.length > 0) yield batch;
}

async function flattened<Item>(lists: AsyncIterable<Item[]>): Promise<Item[]> {
  const all: Item[][] = [];
  for await (const list of lists) all.push(list);
  return all.flat();
}
