import { InvalidInputError } from '../../base/errors.js';
import { type DecimalMark, isNumberWith } from '../formats/csv.js';
import { readRow } from '../formats/csv-rows.js';
import { MAX_COLUMNS } from '../limits.js';
import type { InputOptions } from '../options.js';
import { countLineEnds, isFiller } from '../text.js';
import type { Layout } from '../types.js';
import { headerlessTime } from './headerless.js';
import type { DetectOptions } from './options.js';
import { isUsualTimeName, looksLikeTime } from './time/fields.js';

const DELIMITERS = [',', ';', '\t', '|'];
const MAX_ROWS = 5000;
const TRIAL_CHARS = 32 * 1024;
const MAX_TITLE_ROWS = 50;
const MAX_NAME_CHARS = 200;
const POSTGRES_COLUMNS = [
  'log_time user_name database_name process_id connection_from session_id session_line_num command_tag',
  'session_start_time virtual_transaction_id transaction_id error_severity sql_state_code message detail hint',
  'internal_query internal_query_pos context query query_pos location application_name backend_type leader_pid query_id',
].flatMap((names) => names.split(' '));

/** `endLine` is the last line of the row; `cells` has no empty ones at its end. */
type Rows = { cells: string[]; width: number; endLine: number }[];

export interface Table {
  delimiter: string;
  columns: string[];
  headerLines: number;
  rows: Rows;
  /** The share of the rows that have a cell for each column. */
  fit: number;
  namesTime: boolean;
  /** The first row is data, and no names were given. */
  lacksHeader: boolean;
}

function readRows(text: string, delimiter: string): Rows {
  const rows: Rows = [];
  for (let at = 0, lines = 0; at < text.length && rows.length < MAX_ROWS; ) {
    const row = readRow(text, at, delimiter, MAX_COLUMNS);
    const cells = row.cells.map((cell) => cell.trim());
    const endLine = lines + countLineEnds(text, at, row.end - 1) + 1;
    const filled = cells.slice(0, cells.findLastIndex(Boolean) + 1);
    if (!isFiller(filled.join(''))) rows.push({ cells: filled, width: cells.length, endLine });
    [at, lines] = [row.end, endLine];
  }
  return rows;
}

function uniqueNames(cells: string[]): string[] {
  const taken = new Set<string>();
  return cells.map((cell, index) => {
    const name = cell.trim().normalize() || `column${index + 1}`;
    const unique = taken.has(name) ? `${name}_${index + 1}` : name;
    taken.add(unique);
    return unique;
  });
}

const couldBeNames = (cells: string[]) =>
  cells.length <= MAX_COLUMNS &&
  cells.every((cell) => cell.length <= MAX_NAME_CHARS && !looksLikeTime(cell)) &&
  cells.filter((cell) => isNumberWith('.', cell)).length * 2 < cells.length;

/** The widest row of names that names a time, or else the widest. All above it is skipped, so no data may be there. */
function findHeader(rows: Rows, namesTime: (cells: string[]) => boolean): Rows[number] | undefined {
  const timed = rows.filter(({ cells }) => cells.some(looksLikeTime));
  const candidates = rows.filter(({ cells, endLine }) => {
    const above = timed.filter((row) => row.endLine < endLine && row.cells.length >= cells.length);
    // An export's "From" and "To" rows look like data above a table of two columns.
    return couldBeNames(cells) && above.length <= (namesTime(cells) && cells.length <= 2 ? 2 : 0);
  });
  const score = ({ cells }: Rows[number]) => cells.filter(Boolean).length + (namesTime(cells) ? MAX_COLUMNS : 0);
  return candidates.sort((a, b) => score(b) - score(a))[0];
}

/** Postgres's csvlog has no header. Its columns are fixed, and it is known by the session id among them. */
function postgresColumns(row: Rows[number] | undefined): string[] | undefined {
  if (!row || row.width < 22 || row.width > POSTGRES_COLUMNS.length) return undefined;
  const isPostgres = looksLikeTime(row.cells[0]) && /^[\da-f]+\.[\da-f]+$/.test(row.cells[5] ?? '');
  return isPostgres ? POSTGRES_COLUMNS.slice(0, row.width) : undefined;
}

function readTable(text: string, delimiter: string, options: InputOptions): Table {
  const all = readRows(text, delimiter);
  const namesTime = (cells: string[]) => cells.some((cell) => cell === options.timeField || isUsualTimeName(cell));
  const header = findHeader(all.slice(0, MAX_TITLE_ROWS), namesTime);
  const given = options.columns?.split(',', MAX_COLUMNS) ?? (header ? undefined : postgresColumns(all[0]));
  const headerLines = given ? 0 : (header?.endLine ?? 0);
  const rows = all.filter(({ endLine }) => endLine > headerLines);
  const names = given ?? header?.cells ?? Array.from({ length: all[0]?.width ?? 0 }, () => '');
  // Windows' Event Viewer gives its last column, the message, no name.
  const hasUnnamed =
    !given &&
    names.length > 2 &&
    namesTime(names) &&
    rows.length > 1 &&
    rows.every(({ width }) => width === names.length + 1) &&
    rows.some(({ cells }) => cells.length > names.length);
  // A spreadsheet pads the header for columns that have no name. A value there in only some rows is a stray comma's work.
  const longer = rows.filter(({ width, cells }) => width === header?.width && cells.length > names.length);
  const isPadded = !given && namesTime(names) && longer.length * 2 > rows.length;
  const count = isPadded ? Math.max(...longer.map(({ cells }) => cells.length)) : names.length + Number(hasUnnamed);
  const columns = uniqueNames(Array.from({ length: count }, (_, at) => names[at] ?? ''));
  const fitting = rows.filter(({ cells, width }) => width >= columns.length && cells.length <= columns.length);
  const isNamed = namesTime(columns);
  const fit = rows.length === 0 ? Number(isNamed && all.length === 1) : fitting.length / rows.length;
  return { delimiter, columns, headerLines, rows: fitting, fit, namesTime: isNamed, lacksHeader: !given && !header };
}

/** The likeliest reading of some text as a table, however poor. */
export function findTable(text: string, options: InputOptions): Table {
  const given = options.delimiter?.replace(/^(?:tab|\\t)$/, '\t') ?? (options.format === 'tsv' ? '\t' : undefined);
  const declared = given ?? /^"?sep=([\t,;|:^~])"?\r?\n/i.exec(text)?.[1];
  const score = ({ fit, columns, namesTime, lacksHeader }: Table) =>
    fit * (columns.length > 1 ? 2 : 0.5) * (namesTime ? 2 : 1) * (lacksHeader ? 0.5 : 1) + columns.length / MAX_COLUMNS;
  const likeliest = () =>
    DELIMITERS.map((delimiter) => readTable(text.slice(0, TRIAL_CHARS), delimiter, options)).sort(
      (a, b) => score(b) - score(a),
    )[0] as Table;
  return readTable(text, declared ?? likeliest().delimiter, options);
}

/** The marks that these cells can only be read with. */
function evidentMarks(cells: string[]): DecimalMark[] {
  return (['.', ','] as const).filter((mark) =>
    cells.some((cell) => isNumberWith(mark, cell) && !isNumberWith(mark === '.' ? ',' : '.', cell)),
  );
}

/** A column's own numbers decide, then those of the other columns, then the delimiter. */
function findCommaColumns(
  { columns, rows, delimiter }: Table,
  { decimal: given, needsTimes }: DetectOptions,
): number[] {
  const cellsOf = columns.map((_, index) =>
    rows.map(({ cells }) => cells[index] ?? '').filter((cell) => /\d[.,]\d/.test(cell)),
  );
  const own = cellsOf.map(evidentMarks);
  const everywhere = [...new Set(own.flat())];

  function markOf(index: number): DecimalMark {
    // Where commas separate fields, a decimal comma is rare and a list such as "1,2" is not.
    const evident = [own[index] ?? [], delimiter === ',' ? [] : everywhere].find((marks) => marks.length === 1);
    if (evident) return evident[0] as DecimalMark;
    const unclear = cellsOf[index]?.find(
      (cell) => isNumberWith('.', cell) && isNumberWith(',', cell) && (delimiter === ';' || cell.includes(',')),
    );
    if (unclear === undefined || delimiter === ',') return '.';
    const line = rows.find(({ cells }) => cells[index] === unclear)?.endLine;
    throw new InvalidInputError(
      `Line ${line}: ${needsTimes === false ? 'a number' : `the number ${unclear}`} in the column ${JSON.stringify(columns[index])} is ambiguous: its mark could be for decimals or thousands. Set decimal to "." or ","`,
    );
  }

  return [...columns.keys()].filter((index) => (given ?? markOf(index)) === ',');
}

export function tableLayout(base: Layout, table: Table, options: DetectOptions): Layout {
  const { delimiter, columns, headerLines } = table;
  const cells = table.lacksHeader && table.rows.map((row) => row.cells);
  const unnamed = cells && { lacksHeader: true, time: { ...base.time, ...headerlessTime(columns, cells, options) } };
  const commaColumns = findCommaColumns(table, options);
  return { ...base, ...unnamed, format: 'csv', splittable: false, delimiter, columns, headerLines, commaColumns };
}
