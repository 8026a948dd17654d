import { isRecord } from '../../base/is-record.js';
import { parseSyslog } from '../formats/syslog.js';
import type { Layout, LogRecord } from '../types.js';

/** One line, with its wrapper taken off. */
export interface Unwrapped {
  /** What the wrapper itself says. */
  fields: LogRecord;
  content: string;
  /** The content goes on in the next line of the same stream. */
  isPartial?: boolean;
}

export type Unwrap = (line: string) => Unwrapped | undefined;

const TIME = String.raw`\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:\d\d)`;
const PM2_TIME = String.raw`\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?=:)`;
const CRI = new RegExp(`^(${TIME}) (stdout|stderr) (?:([PF])(?: |$))?(.*)`, 's');
/** PM2 puts a number before the name. */
const COMPOSE = new RegExp(String.raw`^(?:\d{1,4}\|)?([A-Za-z][\w.-]{0,127}) +\|(?: |$)(?:(${TIME}) )?(.*)`, 's');
const POD = /^\[(pod\/[^\]\s]{1,400})\](?: |$)()(.*)/s;
const TIMESTAMPS = new RegExp(String.raw`^(?:\[(pod/[^\]\s]{1,400})\] )?(${TIME}|${PM2_TIME})(?::? |:?$)(.*)`, 's');

export const WRAPPERS = {
  cri(line) {
    const [, time, stream, tag, content] = CRI.exec(line) ?? [];
    return content === undefined ? undefined : { fields: { time, stream }, content, isPartial: tag === 'P' };
  },
  compose(line) {
    const [, container, time, content] = COMPOSE.exec(line) ?? POD.exec(line) ?? [];
    return content === undefined ? undefined : { fields: { container, ...(time && { time }) }, content };
  },
  timestamps(line) {
    const [, container, time, content] = TIMESTAMPS.exec(line) ?? [];
    return content === undefined ? undefined : { fields: { time, ...(container && { container }) }, content };
  },
  syslog(line) {
    const fields = parseSyslog(line.trim());
    return fields && { fields, content: (fields.message as string | undefined) ?? '' };
  },
} satisfies Record<string, Unwrap>;

export const unwrapDocker: Unwrap = (line) => {
  try {
    const fields: unknown = JSON.parse(line);
    if (!isRecord(fields) || typeof fields.log !== 'string' || typeof fields.stream !== 'string') return undefined;
    return { fields, content: fields.log, isPartial: !fields.log.endsWith('\n') };
  } catch {
    return undefined;
  }
};

export function unwrapperOf({ format, docker }: Layout): Unwrap | undefined {
  return docker ? unwrapDocker : (WRAPPERS as Partial<Record<string, Unwrap>>)[format];
}
