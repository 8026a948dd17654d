// `millrace aggregate` with no rules file. This is loaded only then.
import { takeFirstLook } from '../../shared/aggregate/local/first-look.js';
import { type Question, RULE_NAME, ruleOfQuestion, usesTimes } from '../../shared/aggregate/local/question.js';
import { readOptionsSchema } from '../../shared/aggregate/reading/schema.js';
import { InvalidInputError } from '../../shared/base/errors.js';
import { isRecord, validate } from '../../shared/base/validate.js';
import type { Flags, Task } from './aggregate-action.js';
import { adviceOnFlags } from './aggregate-advice.js';
import { summaryTask } from './aggregate-summary.js';
import { tablePieces } from './aggregate-table.js';
import { toInputOptions } from './input-options.js';
import { printable } from './printable.js';

function parseWhere(text: string): Record<string, unknown> {
  try {
    const filter: unknown = JSON.parse(text);
    if (isRecord(filter)) return filter;
  } catch {
    // A shell that took the quotes away is the usual cause, and the example shows the remedy.
  }
  throw new InvalidInputError(
    `--where: must be a JSON object, as in --where '{"status": {"$gte": 500}}'; got ${printable(text)}`,
  );
}

export async function taskOfFlags(files: string[], flags: Flags): Promise<Task> {
  const { field, stats, where = [], every } = flags;
  const { timeZone, ...asked } = validate(readOptionsSchema, { ...flags, step: every });
  const filters = where.map(parseWhere);
  const look = await takeFirstLook(files, await toInputOptions(flags));
  const isAsked = [field, stats, ...filters, ...Object.values(asked)].some((value) => value !== undefined);
  const advice = adviceOnFlags(look.fields);
  if (!isAsked) return { ...summaryTask(look, timeZone), advice };

  const step = asked.step ?? 'total';
  const question: Question = {
    ...asked,
    timeZone,
    step,
    field,
    stats,
    where: filters.length > 1 ? { $and: filters } : filters[0],
  };
  const rule = ruleOfQuestion(question, look.fields);
  return {
    rules: { [RULE_NAME]: rule },
    reading: { ...asked, step, by: undefined },
    opener: usesTimes(question) ? look.opener : look.timelessOpener,
    advice,
    tables: (run) => tablePieces(run, { step, timeZone }, rule.description),
  };
}
