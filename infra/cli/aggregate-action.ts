import { readFile } from 'node:fs/promises';
import { MessageChannel } from 'node:worker_threads';
import type { Run } from '../../shared/aggregate/engine/run.js';
import type { ScanPool } from '../../shared/aggregate/engine/scan-pool.js';
import type { Rule } from '../../shared/aggregate/index.js';
import { type AggregateOptions, type Opener, runFiles } from '../../shared/aggregate/local/aggregate.js';
import type { ReadOptions } from '../../shared/aggregate/reading/schema.js';
import type { Advice } from '../../shared/aggregate/warnings/advice.js';
import { fieldWarnings } from '../../shared/aggregate/warnings/wording.js';
import { InvalidInputError, MillraceError } from '../../shared/base/errors.js';
import { collectSoonerIfOver } from '../../shared/base/memory.js';
import { isRecord, parseJson } from '../../shared/base/validate.js';
import { formatWarnings, jsonPieces } from './aggregate-report.js';
import { createProgressBar } from './progress.js';

export interface Flags extends AggregateOptions {
  rules?: string;
  field?: string;
  stats?: string;
  where?: string[];
  every?: string;
  json?: boolean;
}

/** What the flags ask for. */
export interface Task {
  rules: Record<string, Rule>;
  reading: ReadOptions;
  opener?: Opener;
  advice?: Advice;
  tables(run: Run): AsyncIterable<string>;
  json?(run: Run): AsyncIterable<string>;
}

const nowhere = new MessageChannel().port1;
nowhere.close();

/** Frees memory at once by moving it to a closed port, so that the threads write their next rows to the same pages. */
const free = ({ buffer }: Uint8Array) => nowhere.postMessage(undefined, [buffer as ArrayBuffer]);

const LARGE_BYTES = 300e6;
const MEMORY_CHECK_MS = 100;

async function readRules(file: string): Promise<Record<string, Rule>> {
  const bytes = await readFile(file).catch((error: NodeJS.ErrnoException) => {
    throw new InvalidInputError(`--rules ${file}: ${error.code === 'ENOENT' ? 'no such file' : error.message}`);
  });
  // Windows PowerShell writes UTF-16.
  const rules = parseJson(bytes.toString(bytes[0] === 0xff ? 'utf16le' : 'utf8'), file);
  // `millrace rules --json` adds these to each stored rule.
  for (const rule of isRecord(rules) ? Object.values(rules) : []) {
    for (const added of ['name', 'version', 'createdAt']) if (isRecord(rule)) delete rule[added];
  }
  return rules as Record<string, Rule>;
}

async function taskOfRules(file: string, { every: step, timeZone }: Flags): Promise<Task> {
  async function* tables(run: Run) {
    yield* (await import('./aggregate-table.js')).tablePieces(
      run,
      step === undefined ? { isPlain: true } : { step, timeZone },
    );
  }
  return { rules: await readRules(file), reading: { step }, tables };
}

async function runTask(files: string[], flags: Flags, pool: ScanPool): Promise<void> {
  const {
    rules,
    reading,
    opener,
    advice,
    tables,
    json = jsonPieces,
  } = flags.rules === undefined
    ? await (await import('./aggregate-question.js')).taskOfFlags(files, flags)
    : await taskOfRules(flags.rules, flags);
  setInterval(() => collectSoonerIfOver(LARGE_BYTES), MEMORY_CHECK_MS).unref();
  const bar = createProgressBar();
  const options: AggregateOptions = {
    ...flags,
    ...reading,
    onProgress: (done, total) => bar.update({ done, total, unit: 'bytes' }),
  };
  async function print(run: Run): Promise<void> {
    bar.clear();
    run.wordFieldWarnings = (notes) => fieldWarnings(notes, advice);
    await run.checkReadable();
    for await (const piece of flags.json ? json(run) : tables(run)) {
      await new Promise((written) => process.stdout.write(piece, written));
      if (typeof piece !== 'string') free(piece);
    }
    for (const warning of formatWarnings(run.outline())) console.error(warning);
  }
  await runFiles(rules, files, options, print, pool, opener).finally(bar.clear);
}

/** The flags that stand for an option of a read, or for a part of the rule that is made of them. */
const FLAG_OF: Record<string, string> = {
  step: '--every',
  timeZone: '--time-zone',
  $filter: '--where',
  groupBy: '--by',
  'stats.field': '--field',
  'stats.aggregate': '--stats',
};
const READ_OPTION = /^(rule "[^"]*": )?(step|timeZone|from|to|by|sort|top|fill)(?=: )/;
const PART_OF_RULE = /^rule "result": (\$filter|groupBy|stats\.field|stats\.aggregate)(?:\[\d+\])?(\.?)/;

const ZONELESS_TIME = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d(?::[\d.]+)?)$/;

/** A time with no zone is read as the log's own are: in --time-zone, or else in UTC. */
function withZones(flags: Flags): Flags {
  const inUtc = (time: Flags['from']) => (typeof time === 'string' ? time.replace(ZONELESS_TIME, '$1T$2Z') : time);
  return flags.timeZone ? flags : { ...flags, from: inUtc(flags.from), to: inUtc(flags.to) };
}

export async function aggregate(files: string[], flags: Flags, pool: ScanPool): Promise<void> {
  try {
    await runTask(files, withZones(flags), pool);
  } catch (error) {
    // What was looked at of a pipe would keep the process waiting for the rest.
    if (files.includes('-')) process.stdin.destroy();
    if (!(error instanceof MillraceError)) throw error;
    error.message = error.message.replace(READ_OPTION, (_, rule = '', name) => rule + (FLAG_OF[name] ?? `--${name}`));
    if (!flags.rules)
      error.message = error.message.replace(PART_OF_RULE, (_, name, dot) => `${FLAG_OF[name]}${dot && ' '}`);
    throw error;
  }
}
