import { MAX_COLUMNS } from '../limits.js';
import type { LogRecord } from '../types.js';
import { QUOTED, setField, typed } from './fields.js';
import type { LineParser } from './lines.js';

/** Repeats are bounded, so that no line takes long to refuse. */
const LINE = new RegExp(
  [
    String.raw`^(?:(\S{0,254}[^\s,]) (?=(?:[\da-f.:]{3,45} \S{1,255}|\w\S{0,254} -) \S{1,255} \[))?`,
    String.raw`((?:[^\s,]{1,255}, ?){0,20}[^\s,]{1,255}) \S{1,255} ([^[]{1,255}?) +\[([^\]]{8,40})\] `,
    String.raw`"(${QUOTED})" (\d{3}|-) (\d+|-)(?: "(${QUOTED})" "(${QUOTED})(?:"|$))?(?=\s|$)`,
  ].join(''),
  's',
);
const EXTRA = new RegExp(String.raw`(?:([A-Za-z_][\w.-]*)=)?(?:"(${QUOTED})"?|\[([^\]]*)\]?|(\S+))`, 'gs');

/** Apache writes a quote as \" and nginx as \x22. */
export const unescaped = (text: string) =>
  text.includes('\\')
    ? text.replace(/\\(["\\]|x22|x5C)/g, (_, it) => ({ x22: '"', x5C: '\\' })[it as 'x22'] ?? it)
    : text;

export const isGiven = (text: string | undefined): text is string => text !== undefined && text !== '-' && text !== '';

export function addPath(record: LogRecord, path: string): void {
  const queryStart = path.indexOf('?');
  record.path = path;
  record.pathname = queryStart === -1 ? path : path.slice(0, queryStart);
}

/** Behind proxies the column is a list, which starts with the client. */
export function addClient(record: LogRecord, addresses: string): void {
  const firstEnd = addresses.indexOf(',');
  record.ip = firstEnd === -1 ? addresses : addresses.slice(addresses[0] === '"' ? 1 : 0, firstEnd);
  if (firstEnd !== -1) record.forwardedFor = addresses;
}

export function addRequest(record: LogRecord, request: string): void {
  const methodEnd = request.indexOf(' ');
  const method = request.slice(0, methodEnd);
  if (methodEnd === -1 || !/^[A-Z][A-Z_-]*$/.test(method)) {
    if (isGiven(request)) record.request = request;
    return;
  }
  const protocolStart = request.lastIndexOf(' HTTP/');
  record.method = method;
  addPath(record, unescaped(request.slice(methodEnd + 1, protocolStart === -1 ? undefined : protocolStart)));
  if (protocolStart !== -1) record.protocol = request.slice(protocolStart + 1);
}

function addExtras(record: LogRecord, text: string): void {
  let [seen, unnamed] = [0, 0];
  for (const [, key, quoted, bracketed, bare] of text.matchAll(EXTRA)) {
    if (++seen > MAX_COLUMNS) return;
    const name = key && !Object.hasOwn(record, key) ? key : `extra${++unnamed}`;
    const value = quoted ?? bracketed ?? bare;
    if (isGiven(value)) setField(record, name, typed(unescaped(value)));
  }
}

/** Apache's and nginx's common and combined formats, with a virtual host before and any columns after. */
export const parseAccess: LineParser = (text) => {
  const match = LINE.exec(text);
  if (!match) return 'is not in the common or combined log format';
  const [all, host, ip, user, time, request, status, bytes, referer, agent] = match;
  const record: LogRecord = { time };
  if (isGiven(ip)) addClient(record, ip);
  addRequest(record, request as string);
  if (isGiven(status)) record.status = Number(status);
  if (isGiven(bytes)) record.bytes = Number(bytes);
  if (isGiven(referer)) record.referer = unescaped(referer);
  if (isGiven(agent)) record.agent = unescaped(agent);
  if (isGiven(user) && user !== '""') record.user = user;
  if (isGiven(host)) record.host = host;
  if (all.length < text.length) addExtras(record, text.slice(all.length));
  return record;
};

const SHORT_LINE = new RegExp(
  String.raw`^(?:([\da-f]{0,4}[.:][\da-f.:]{2,44}) (?:- ){0,3}(?:([^\s[]{1,255}) )?)?(\[[^\]]{8,40}\] "[A-Z]{3,8} ${QUOTED}")(?: (\d{3})(?: (\d+|-))?)?(?=\s|$)`,
  's',
);

/** Python's logging puts a level and a logger's name before the lines of Flask's server. */
export const LOGGER_PREFIX = /^(DEBUG|INFO|WARNING|ERROR):[\w.]{1,100}:(?=[\da-f:.]{3,45} - )/;

/** The same with columns left out, as Django, Caddy 1 and many small servers write it. */
export const parseShortAccess: LineParser = (line) => {
  const [prefix = '', level] = LOGGER_PREFIX.exec(line) ?? [];
  const text = line.slice(prefix.length);
  const [all, ip = '-', user = '-', request, status = '-', bytes = '-'] = SHORT_LINE.exec(text) ?? [];
  const whole = all ? `${ip} - ${user} ${request} ${status} ${bytes}${text.slice(all.length)}` : text;
  const record = parseAccess(whole, whole);
  return level && typeof record === 'object' ? { ...record, level } : record;
};
