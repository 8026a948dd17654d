import { readCsv } from './formats/csv.js';
import { withSpelling } from './formats/fields.js';
import { readJsonValue, readJsonValues } from './formats/json.js';
import { type LineParser, readLines } from './formats/lines.js';
import { readByPattern } from './formats/pattern.js';
import { lineParserOf } from './line-parser.js';
import { multiLineFormatOf } from './multi-line/formats.js';
import { readMultiLine } from './multi-line/read.js';
import { parseStrayLine, readText } from './plain-text/read.js';
import { blockText, forEachLine } from './text.js';
import { joinedTime } from './time/reader.js';
import type { Block, Layout, RecordSink } from './types.js';
import { readWrapped } from './wrappers/read.js';
import { unwrapperOf } from './wrappers/unwrap.js';

export { needsReshaping } from './formats/json.js';

/** Puts the day before the time of day, in logs that keep them in two fields. */
function joiningTimes({ time: { join } }: Layout, sink: RecordSink): RecordSink {
  if (!join) return sink;
  const [, clock] = join;
  return {
    record(value, line) {
      if (clock in value) value[clock] = joinedTime(value, join);
      sink.record(value, line);
    },
    malformed: (text, line, reason) => sink.malformed(text, line, reason),
  };
}

/** Takes what the log's own format refuses for another format, if it has a time of its own. */
function takingTextLines({ hasTextLines }: Layout, sink: RecordSink): RecordSink {
  if (!hasTextLines) return sink;
  return {
    needs: sink.needs,
    record: (value, line) => sink.record(value, line),
    malformed(text, line, reason) {
      const record = parseStrayLine(text);
      if (record) sink.record(record, line);
      else sink.malformed(text, line, reason);
    },
  };
}

const adapted = (layout: Layout, sink: RecordSink) => takingTextLines(layout, joiningTimes(layout, sink));

/** Reads one line of a `jsonl` block, without its line end. It may hold no record, or several. */
export function readJsonLine(text: string, line: number, layout: Layout, sink: RecordSink): void {
  readJsonValue(text, line, layout, adapted(layout, sink));
}

/** Gives every record of a block to the sink, and returns the line ends passed. */
export function readBlock(block: Block, sink: RecordSink): number {
  return withSpelling(block.layout.asWritten === true, () => readRecords(block, sink));
}

function readRecords(block: Block, target: RecordSink): number {
  const { layout } = block;
  const text = blockText(block);
  const sink = adapted(layout, target);
  const unwrap = unwrapperOf(layout);
  if (unwrap) return readWrapped(text, layout, unwrap, sink);
  const multiLine = multiLineFormatOf(layout);
  if (multiLine) return readMultiLine(text, layout, multiLine, sink);
  switch (layout.format) {
    case 'jsonl':
      return forEachLine(text, (value, line) => readJsonValue(value, line, layout, sink));
    case 'json':
      return readJsonValues(text, layout, sink);
    case 'csv':
      return readCsv(text, layout, sink);
    case 'pattern':
      return readByPattern(text, layout.pattern as string, sink);
    case 'text':
      return readText(text, layout, sink);
    default:
      return readLines(text, lineParserOf(layout.format, layout) as LineParser, sink);
  }
}
