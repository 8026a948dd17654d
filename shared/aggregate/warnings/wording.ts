import { castValue, toNumber } from '../../filter/values.js';
import { toBytes, toMilliseconds } from '../derive/units.js';
import { isSecondsByCustom } from '../fields/names.js';
import { type Advice, quote, RULE_ADVICE, SEE_FIELDS } from './advice.js';
import { type FieldNote, type FieldNotes, isLack, NO_NOTES } from './notes.js';

const MAX_LISTED = 5;
const NAME_COLUMNS =
  'The log is CSV with no header, so its fields are column1, column2 and so on. Set columns to give them names.';

const FORMS = {
  number: 'a number',
  time: 'a time',
  duration: 'a duration (12ms, 1m30s, 00:00:01.5, PT1.5S)',
  size: 'a size (512 B, 1.5kB, 2MiB)',
  route: 'a URL or a path',
  json: 'valid JSON',
};

const counted = (count: number, noun: string) => `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;

function listed(items: string[]): string {
  const more = items.length > MAX_LISTED ? ` and ${items.length - MAX_LISTED} more` : '';
  return items.slice(0, MAX_LISTED).join(', ') + more;
}

/** Undefined for an example that was cut short. */
function parsed(example = ''): unknown {
  try {
    return JSON.parse(example);
  } catch {
    return undefined;
  }
}

/** What would make a number, or the type that a filter wants, of values like the example. */
function remedy({ path, problem, example = '', from }: FieldNote, advice: Advice): string {
  const value = parsed(example);
  if (/^[[{]/.test(example))
    return `Name one of its members, as in "${path}.${Object.keys(value ?? {})[0] ?? 'name'}".`;
  if (problem !== 'number') {
    if (typeof value !== 'string') return problem === 'comparable' ? advice.cast(path, 'string') : '';
    if (!Number.isNaN(toNumber(value))) return advice.cast(path, 'number');
    if (typeof castValue(value, 'boolean') === 'boolean') return advice.cast(path, 'boolean');
  }
  if (typeof value === 'boolean') return advice.countTrue;
  // 5m is more likely minutes, and 5M megabytes.
  const isDuration = !Number.isNaN(toMilliseconds(value)) && !/^[\d.]+ ?M$/.test(value as string);
  if (isDuration || !Number.isNaN(toBytes(value)))
    return advice.convert(path, isDuration ? 'duration' : 'size', from !== undefined);
  return /\d/.test(example) ? advice.pickOut : 'Is it the right field?';
}

function describeUnusable(note: FieldNote, advice: Advice): string {
  const { path, problem, count, example, operand, from = path } = note;
  const [values, is] = [counted(count, 'value'), count === 1 ? 'is' : 'are'];
  const misjudged = `a filter misjudged ${counted(count, 'record')} because`;
  if (problem === 'comparable') {
    const type = example?.startsWith('"') ? 'text' : 'not text';
    return `${misjudged} ${quote(path)} is ${type} there, such as ${example}, and values of different types never match. ${remedy(note, advice)}`;
  }
  if (problem === 'letterCase') {
    return `a filter has ${operand}, but ${quote(path)} has values such as ${example}, and upper and lower case never match. Write it as the log does.`;
  }
  if (problem === 'elementType') {
    return `$elemMatch compares ${quote(path)} with ${operand}, but it has values such as ${example}, and values of different types never match. Write it as the log does, or convert it in a $where inside the $elemMatch.`;
  }
  if (problem === 'dateOrder') {
    return `${misjudged} ${quote(path)}, such as ${example}, is written in another form than its bound, and a filter does not read dates. ${advice.useRange}`;
  }
  if (problem === 'textOrder') {
    return `${misjudged} its bound for ${quote(path)} is text, and so is not compared by size with values such as ${example}. Write the bound as a plain number. ${remedy(note, advice)}`.trim();
  }
  if (problem === 'unit') {
    const taken = isSecondsByCustom(from) ? 'seconds, as nginx writes them' : 'milliseconds';
    return `${values} of ${quote(from)}, such as ${example}, had no unit and ${is} taken as ${taken}. ${advice.nameUnit(from)}`;
  }
  const start = (source: string) =>
    `${values} of ${quote(source)}, such as ${example}, could not be read as ${FORMS[problem as keyof typeof FORMS]}`;
  if (problem === 'number') return `${start(path)} and ${is} left out of the arithmetic. ${remedy(note, advice)}`;
  if (problem === 'time') return `${start(path)}, so those records are not counted. Check the rule's timeField.`;
  return `${start(from)}, so those records have no derived ${quote(path)}. ${advice.pickOut}`;
}

function describeLack(note: FieldNote, mayBeForOtherLogs: boolean, { findField }: Advice): string {
  if (note.lacksHeader) return `no record has ${quote(note.path)}. ${NAME_COLUMNS}`;
  const { path, problem, count, near, example, from } = note;
  const hint = near === undefined ? undefined : `Did you mean ${quote(near)}?`;
  if (problem === 'absent' && mayBeForOtherLogs) {
    return `no record has ${quote(path)}, and the rule matched nothing. ${hint} Or it is meant for other logs.`;
  }
  if (problem === 'absent') return `no record has ${quote(path)}. ${hint ?? findField}`;
  if (problem === 'unfilled') {
    return `${quote(path)} has no value in the ${counted(count, 'record')} that it was needed for. ${hint ?? findField}`;
  }
  const tried = example === undefined ? '' : ` It was tried on values of ${quote(from ?? path)} such as ${example}.`;
  return `no record gave a value for the derived ${quote(path)}.${tried} ${hint ?? 'Check its derivation.'}`;
}

function isWorthTelling(note: FieldNote, { notes, idle }: FieldNotes): boolean {
  const { rule, path, problem, count, near, from, isOptional } = note;
  if (!isLack(note)) return true;
  const isExcused = isOptional === 'always' || (isOptional === 'ifMatched' && !idle.includes(rule));
  if (count === 0 || (isExcused && near === undefined)) return false;
  // Only the cause is told, and not all that follows from it.
  const isCause = (other: FieldNote) =>
    problem === 'unfilled'
      ? other.path === path && other.problem === 'absent' && !other.isOptional
      : problem === 'underived' && (other.path === from || other.path === path);
  return !notes.some((other) => other !== note && other.rule === rule && other.count > 0 && isCause(other));
}

/** What kept the rules from using their paths, each with an example and a remedy. */
export function fieldWarnings(fields = NO_NOTES, advice = RULE_ADVICE): string[] {
  const idle = advice.mayBeForOtherLogs ? fields.idle : [];
  const notes = fields.notes.filter((note) => isWorthTelling(note, fields));
  // Rules are often run over logs that they are not meant for. Those with nothing to correct share one warning.
  const isStranger = ({ rule, problem, near, lacksHeader }: FieldNote) =>
    problem === 'absent' && !near && !lacksHeader && idle.includes(rule);
  const warnings = notes
    .filter((note) => !isStranger(note))
    .map((note) => {
      const text = isLack(note) ? describeLack(note, idle.includes(note.rule), advice) : describeUnusable(note, advice);
      return advice.about(note.rule) + text;
    });
  const strangers = notes.filter(isStranger);
  const rules = [...new Set(strangers.map(({ rule }) => quote(rule)))];
  const paths = [...new Set(strangers.map(({ path }) => quote(path)))];
  if (rules.length === 0) return [...new Set(warnings)];
  const subject = `Rule${rules.length > 1 ? 's' : ''} ${listed(rules)}`;
  return [
    ...warnings,
    `${subject} matched nothing, and no record has ${listed(paths)}. That is as it should be for a rule that is meant for other logs. ${SEE_FIELDS}`,
  ];
}
