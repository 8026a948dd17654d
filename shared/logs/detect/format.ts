import { InvalidInputError } from '../../base/errors.js';
import { directivesIn } from '../formats/directives.js';
import { MULTI_LINE_FORMATS } from '../multi-line/formats.js';
import type { InputOptions } from '../options.js';
import { withoutColours } from '../plain-text/line-start.js';
import type { Layout } from '../types.js';
import { unwrapDocker } from '../wrappers/unwrap.js';
import { bestOf, type Candidate, lineReadings, textScore, trialLines, withInner } from './candidates.js';
import { findTable, type Table, tableLayout } from './csv.js';
import type { Head } from './encoding.js';
import { detectJson, withLogfmt } from './json.js';
import { findMultiLine, givenMultiLine } from './multi-line.js';
import type { DetectOptions } from './options.js';
import { notRecognised } from './refusal.js';
import { type Reading, readHead, shareRead } from './sample.js';
import { withoutComments, withTextDetails } from './text/details.js';
import { hasLongRecords } from './text/layout.js';
import { findSparseText } from './text/sparse.js';
import { findUnusualText } from './text/unusual.js';
import { looksLikeTime } from './time/fields.js';

/** No other format reads JSON, so at this share the others need not be tried. */
const SURE_SHARE = 0.8;
const EVEN_SHARE = 0.95;
/** Plain text in which fewer than one line in ten has a time is some other kind of file, unless its records are long. */
const MIN_TEXT_SCORE = 0.22;
/** That of plain text in which half the lines have a time. Below it, the slower ways to find one are tried. */
const DOUBTFUL_SCORE = 0.5;
const WORTHWHILE_GAIN = 1.2;
/** What a column's name may say about its values. */
const UNIT_OR_ZONE = /\[[\w ]+\]|\[[A-Za-z /()]+\]$|\[?(?:GMT|UTC) ?[+-]\d\d?:\d\d[\])]?$/;

function givenFormat({ format, pattern, logFormat, delimiter, columns }: InputOptions): Layout['format'] | undefined {
  if (format === 'pattern' && !pattern) throw new InvalidInputError('pattern: is needed when the format is pattern');
  if (pattern && logFormat) throw new InvalidInputError('pattern: cannot be used with logFormat');
  const implied = pattern ? 'pattern' : logFormat ? 'access' : undefined;
  if (implied && format && format !== implied)
    throw new InvalidInputError(`${pattern ? 'pattern' : 'logFormat'}: cannot be used with the format ${format}`);
  if (format) return format === 'tsv' ? 'csv' : format;
  return implied ?? (delimiter || columns ? 'csv' : undefined);
}

/** W3C and Zeek logs name their columns. */
function directedLayout(head: Head, base: Layout, given: Layout['format'] | undefined): Layout | undefined {
  const directives = [...directivesIn(head.bytes)].filter(({ format }) => format === (given ?? format));
  const fields = directives.find(({ change }) => change.columns);
  const format = fields?.format ?? given;
  if (format !== 'iis' && format !== 'zeek') return undefined;
  const columns = fields?.change.columns;
  const dated =
    columns && (columns.includes('date') || !columns.includes('time'))
      ? undefined
      : directives.find(({ change }) => change.startedAt);
  return { ...base, format, splittable: false, ...fields?.change, ...dated?.change };
}

/** Collectors keep Docker's field names but drop the line ends, and then no line is a half. */
function dockerLayout(layout: Layout, lines: string[]): Layout | undefined {
  if (layout.format !== 'jsonl' || !lines[0]?.includes('"stream"')) return undefined;
  const unwrapped = lines.flatMap((line) => unwrapDocker(line) ?? []);
  const halves = unwrapped.filter(({ isPartial }) => isPartial).length;
  const cutByTrial = lines.length - unwrapped.length;
  return unwrapped.length > halves && halves <= (unwrapped.length - halves) * 4 + cutByTrial
    ? withInner({ ...layout, docker: true }, unwrapped).layout
    : undefined;
}

/** Almost any text splits at commas, so a table's score lies mostly in its header. */
function tableScore(table: Table, rival: Candidate | undefined, { needsTimes }: DetectOptions): number {
  const { fit, columns, rows, lacksHeader, namesTime, delimiter } = table;
  // A text log's first line can pass for a header.
  const hasPlainNames = columns.every(
    (name) => name.length < 100 && !/\d\d:\d\d|[[{]/.test(name.replace(UNIT_OR_ZONE, '')),
  );
  if (namesTime && !lacksHeader && hasPlainNames) return columns.length > 1 && fit >= 0.5 ? 0.75 + 0.3 * fit : fit / 2;
  if (fit < SURE_SHARE || columns.length < 2) return 0;
  const hasTimeColumn = rows.filter(({ cells }) => cells.some(looksLikeTime)).length * 2 >= rows.length;
  const isProse = (lacksHeader ? (rows[0]?.cells ?? []) : columns).some(
    (name) => name.length > 40 || name.includes('='),
  );
  if (isProse && !hasTimeColumn && needsTimes !== false) return 0;
  if (!lacksHeader) return hasPlainNames ? (hasTimeColumn ? 0.9 : 0.25) * fit : 0.05;
  const splitsFraction =
    delimiter === ',' && rows.every(({ cells }) => /:\d\d,\d{3}[^\d.]/.test(cells.slice(0, 2).join()));
  if (!hasTimeColumn || splitsFraction) return 0;
  // A time, a level and a message say more as plain text, and so do messages that only happen to have commas.
  const text = rival?.layout.text;
  const mayBeId = !rows[0]?.cells.some((cell, at) => (at === 0 || /[^\d.]/.test(cell)) && looksLikeTime(cell));
  const isText = text && (text.hasLevels || fit < EVEN_SHARE || mayBeId);
  const isData = columns.length > 2 && delimiter !== '|' && !isText;
  return (isData ? 0.75 : MIN_TEXT_SCORE) * fit;
}

/** Tables with spaces between their columns, such as VPC flow logs with fields of the user's choice. */
function spacedTable(text: string, options: DetectOptions): Table | undefined {
  if (!/^[A-Za-z][\w-]*(?: [A-Za-z][\w-]*){2,200}\r?\n/.test(text)) return undefined;
  const table = findTable(text, { ...options, delimiter: ' ' });
  return table.headerLines === 1 && table.fit === 1 && table.rows.every(({ cells }) => cells.some(looksLikeTime))
    ? table
    : undefined;
}

/** Scores every format on the head of a log, and reads the head under the best. */
export async function chooseFormat(head: Head, text: string, base: Layout, options: DetectOptions): Promise<Reading> {
  const read = async (layout: Layout): Promise<Reading> => ({ layout, contents: await readHead(head, layout) });
  const format = givenFormat(options);
  const directed = directedLayout(head, base, format);
  if (directed) return read(directed);
  if (format === 'csv') return read(tableLayout(base, findTable(text, options), options));
  if (format === 'pattern') return read({ ...base, format, pattern: options.pattern });
  if (format && format in MULTI_LINE_FORMATS) return read(givenMultiLine(text, { ...base, format }));
  const tried = trialLines(text, head.isWhole);
  const lines = withoutComments(tried);
  const readByLines = (layout: Layout) => read(withTextDetails(layout, lines, lines.length < tried.length));
  if (format && format !== 'json' && format !== 'jsonl') {
    const own = options.logFormat ? { ...base, logFormat: options.logFormat, reshape: true } : base;
    const plain: Layout = { ...own, format, ...(format === 'text' && { text: { words: 0, hasLevels: true } }) };
    const usual = bestOf(lineReadings(lines, own, format))?.layout;
    const unusual = !usual && format === 'text' && findUnusualText(lines.map(withoutColours));
    return readByLines(usual ?? (unusual ? { ...plain, text: unusual.text, reshape: true } : plain));
  }

  const json = await withLogfmt(head, await detectJson(head, text, base, format));
  const docker = dockerLayout(json.layout, lines);
  const { records, malformed } = json.contents;
  // An empty array, or a first record that is longer than the head.
  const isUnseen = records.length + malformed.length === 0 && /^\s*[[{]/.test(text);
  const startsAsJson = /^\s*(?:\{|\[\s*[{\]]|\/\/|```)/.test(text);
  // The JSON that a text log quotes also reads as a run of values.
  const jsonScore =
    json.layout.format === 'json' && !startsAsJson ? shareRead(json.contents) / 4 : shareRead(json.contents);
  if (format || isUnseen || jsonScore >= SURE_SHARE) return docker ? read(docker) : json;

  const entries = findMultiLine(text, base);
  if (entries) return read(entries);
  const plain = lines.map(withoutColours);
  const isLikely = ({ layout: { format, text }, score }: Candidate) =>
    format !== 'text' || score >= MIN_TEXT_SCORE || (text && hasLongRecords(plain, text));
  const byLines = bestOf(lineReadings(lines, base).filter(isLikely));
  const best = byLines && byLines.score > jsonScore ? byLines : undefined;
  const score = best?.score ?? jsonScore;
  const tables = /^\s*(?:\{|\[\s*\{)/.test(text) ? [] : [findTable(text, options), spacedTable(text, options)];
  const table = tables.find((each) => each && tableScore(each, best, options) > score);
  // What was taken for a time of day alone may follow a date in an unusual form.
  const lacksDates = best?.layout.format === 'text' && best.layout.text?.weakForm === 'clock';
  const toBeat = table ? tableScore(table, best, options) : lacksDates ? score * DOUBTFUL_SCORE : score;
  const unusual = toBeat < DOUBTFUL_SCORE && !table?.lacksHeader ? findUnusualText(plain) : undefined;
  const other: Candidate | undefined = unusual && {
    layout: { ...base, format: 'text', text: unusual.text, reshape: true },
    score: textScore(unusual.share),
  };
  if (other && isLikely(other) && other.score > toBeat * WORTHWHILE_GAIN) return readByLines(other.layout);
  if (table) return read(tableLayout(base, table, options));
  if (best && best.score > 0.01) return readByLines(best.layout);
  if (records.length > 0) return docker ? read(docker) : json;
  const sparse = startsAsJson ? undefined : findSparseText(plain);
  if (sparse) return readByLines({ ...base, format: 'text', text: sparse, reshape: true });
  throw notRecognised(text, lines, malformed[0], options);
}
