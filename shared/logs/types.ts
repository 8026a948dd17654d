import type { Format } from './options.js';

export type LogRecord = Record<string, unknown>;

export type DateOrder = 'dmy' | 'mdy' | 'ymd';

/**
 * What stands before a level, and the mark after it. Without `skipped`, the opening follows the time. With it, the level
 * is in capitals, and the opening stands that many times between the time and the level's own.
 */
export type LevelMarks = [opening: string, closing: string, skipped?: number];

/** The marks on both sides of a level. A space stands for a word's edge, and '' for the end of the line. */
export interface LevelPlace {
  opening: string;
  closing: string;
  spelling: 'upper' | 'lower' | 'capitalised' | 'letter';
  isBeforeTime: boolean;
  /** How many words can stand between it and the time, or before it on the line. */
  words: number;
}

/** A level that is known by being the same word of every line. */
export interface LevelColumn {
  isBeforeTime: boolean;
  /** How many words and numbers stand before it, from the line's start or from the time. */
  index: number;
  /** Those that were seen there. The usual names count too. */
  levels: string[];
}

/** How the lines of a plain-text log begin. */
export interface TextLayout {
  /** The most words that stand before the time. */
  words: number;
  /** A way to write a time that other text could pass for, and that this log was seen to use. */
  weakForm?: 'epoch' | 'digits' | 'monthDay' | 'clock' | 'loose' | 'day';
  /** The shapes of what stands before a time that no space sets apart, such as `(a)` or `[a:a:`. See leads.ts. */
  leads?: string[];
  /** The time stands inside a sentence: the one with which Rails starts a request, or any. */
  sentence?: 'rails' | 'any';
  /** Only a sentence that starts with one of these starts a record. */
  openings?: string[];
  /** Records may follow each other on one line. This is the start of one, as an example of its shape. */
  gluedStart?: string;
  /** A word after a time that looks like a zone's abbreviation is one, even if it is not listed. */
  hasUnlistedZone?: boolean;
  /** What every record's first line is indented by. */
  indent?: string;
  /** Lines that start with `# ` and a word are comments, whatever times they hold. */
  hasComments?: boolean;
  /** Records run from a line such as `Start-Date: ...` to one such as `End-Date: ...`, which starts none. */
  hasEndLines?: boolean;
  /** Those of most lines. Between them, any word is a level. */
  levelMarks?: LevelMarks;
  /** Where this log was seen to write its level, for the lines on which the usual places have none. */
  levelPlace?: LevelPlace;
  /** Comes before the other places, on the lines that have a level in it. */
  levelColumn?: LevelColumn;
  /** Nearly every record has a name and then a level in capitals, so one is looked for further along, and comes before one that is not. */
  hasCapitalLevels?: boolean;
  /** How most lines begin, in a log whose lines have words. See quoted-time.ts. */
  timeShape?: string;
  /** Warnings about lines at the log's start that may have been misread. */
  doubts?: string[];
  /** Most lines have a level, so a bare word such as `Error` after the time is one. */
  hasLevels: boolean;
}

/** How the times of one log are found and read. */
export interface TimeLayout {
  /** Paths, tried in order: the first that holds a readable time gives the record's. */
  fields: string[];
  /** Of times that name none; UTC if absent. */
  zone?: string;
  /** If absent, a date such as 03/04/2026 cannot be read. */
  dateOrder?: DateOrder;
  /** The first records showed that the year could be first or last, so a date such as 17/06/09 cannot be read. */
  isYearUnclear?: boolean;
  /** A time with no year falls in the twelve months that start at this instant. */
  yearStartMs?: number;
  /** A time of day with no date falls in the 24 hours that start when the log's clock shows this. */
  dayStartMs?: number;
  /** What was taken for granted about the dates, in words for the user. */
  assumption?: string;
  /** Every record counts as written at this instant, for a question about the whole log. */
  fixedMs?: number;
  /** Small numbers are a spreadsheet's day numbers. */
  serial?: boolean;
  /** The fields that hold the day, the time of day and the zone. Reading a record puts the whole time in the second. */
  join?: [date: string, clock: string, zone?: string];
}

/** What is known about one log after looking at its start. Plain JSON: a job pins it, so repeats read alike. */
export interface Layout {
  version: 1;
  /** `jsonl` is one UTF-8 JSON value a line, the format that the scanner has a fast path for. */
  format: Exclude<Format, 'tsv'>;
  /**
   * True when any range of whole records of the raw input (see record-starts.ts) is a valid block under this layout
   * as it stands. Such logs are cut by byte range; all others go through `cutBlocks`.
   */
  splittable: boolean;
  /** True when lines added to the log can be cut on their own, under the layout of the last block before them. */
  growable: boolean;
  /** Where the records of a splittable log start: the bytes and the line ends that come before them. */
  dataStart: { byte: number; line: number };
  /** True when records differ from what stands on their lines, so that only `readBlock` can read them. */
  reshape: boolean;
  time: TimeLayout;
  gzip?: boolean;
  /** Of the raw input; blocks are always UTF-8. If absent: UTF-8, with stray Western letters read as Windows-1252. */
  encoding?: string;
  /** Lines end in a carriage return alone. */
  crLineEnds?: boolean;
  /** JSON: the key under which a wrapping object holds the records. */
  envelope?: string;
  /** JSON: the path of the list of records in the log's one object. Unlike an envelope, that object is read whole. */
  innerList?: string;
  /** JSON: each value holds many records, in a shape of its own. */
  batch?: 'otlp' | 'tables' | 'flows';
  /** JSON: the fields that hold more JSON inside a string. */
  embedded?: string[];
  /** JSON: the field that holds a line of plain text, which has the record's only time. */
  embeddedText?: string;
  /** JSON lines: Docker's json-file, in which a `log` with no line end goes on in the next line. */
  docker?: boolean;
  /** JSON lines: lines of logfmt stand among them. */
  hasLogfmt?: boolean;
  /** JSON lines, logfmt, syslog and access logs: lines of another format, with times of their own, stand among them. */
  hasTextLines?: boolean;
  /** An access log that lacks some of the common format's columns. */
  isShortAccess?: boolean;
  /** logfmt: Linux's audit log. */
  audit?: boolean;
  /** Of a format that wraps another's lines: the format of most of them. */
  inner?: Layout['format'];
  text?: TextLayout;
  /** Of a wrapper whose lines have no times of their own: those of a stack trace still belong to the record before. */
  joinsTraces?: boolean;
  /** Of XML, the element that is a record. Of labelled lines, the label of a record's first. */
  recordName?: string;
  /** The bytes follow others that have been read, so lines at their start may belong to a record counted then. */
  isContinued?: boolean;
  /** W3C with no date column: the last #Date. */
  startedAt?: string;
  /**
   * Text becomes a number or a boolean only if that is written the same way, so `+47123` and `1.10` stay text.
   * In logfmt, the words after `name:` are its value.
   */
  asWritten?: boolean;
  /** nginx's log_format or Apache's LogFormat. */
  logFormat?: string;
  /** CSV, W3C and Zeek. */
  columns?: string[];
  delimiter?: string;
  /** CSV: the lines up to and including the header. */
  headerLines?: number;
  /** CSV: nothing names the columns, so they are `column1`, `column2` and so on. */
  lacksHeader?: boolean;
  /** CSV: the positions of the columns whose decimal mark is a comma. */
  commaColumns?: number[];
  pattern?: string;
}

/** Whole records, readable without any other part of the log. Deterministic for given bytes, layout and size. */
export interface Block {
  layout: Layout;
  bytes: Uint8Array;
}

export interface RecordSink {
  /** The top-level fields that will be looked at. A reader may leave out the others. */
  readonly needs?: ReadonlySet<string> | undefined;
  /** `line` counts from 1 at the start of the block. */
  record(value: LogRecord, line: number): void;
  malformed(text: string, line: number, reason: string): void;
}

/** Raw bytes, in pieces of any size. */
export type Chunks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

/** A line that could not be used, kept as an example. */
export interface Sample {
  line: number;
  text: string;
  reason: string;
}
