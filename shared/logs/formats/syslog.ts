import { ZONE_NAMES } from '../time/zone.js';
import type { LogRecord } from '../types.js';
import { QUOTED, typed } from './fields.js';

const RFC_5424 = new RegExp(
  String.raw`^(?:\d{1,5} )?<(?<priority>\d{1,3})>1 (?<time>\S+) (?<host>\S+) (?<app>\S+) (?<pid>\S+) (?<msgid>\S+) ` +
    String.raw`(?:(?<data>-|(?:\[[^\]"]*(?:"${QUOTED}"[^\]"]*)*\])+)(?: |$))?\uFEFF?(?<message>.+)?$`,
  's',
);
/** A host may be called MET or CAT, so the rarer zones count only where a host and a program follow. */
const ZONE = String.raw`(?:UTC|GMT|[ECMP][SD]T|CES?T)(?=:? )|(?:${ZONE_NAMES.join('|')})(?=(?: \d{4})? [\w.-]+ [^\s:]+: )`;
/** Network devices add the year, before or after the time of day, and sometimes a zone. */
const BSD_TIME = String.raw`[A-Z][a-z]{2} +\d\d? (?:\d{4} )?\d\d:\d\d:\d\d(?:\.\d+)?(?: (?:${ZONE}))?(?: (?:19|20)\d\d(?=:? ))?`;
const ISO_TIME = String.raw`\d{4}-\d\d-\d\dT[\d:.]*\d(?:Z|[+-][\d:]+)?`;
/** Cisco's devices may count their messages, name themselves, and mark a clock that is not set. */
const CISCO = String.raw`(?=[\w.-]{0,64}: )(?:\d*: )?(?:(?<device>[\w.-]{1,64})(?<=[A-Za-z.-][\w.-]*): )?(?:\d*: ){0,2}[*.]?(?=[^%]{14,110}%[A-Z])`;
/** An application's own log also starts with a time, but has a level where the host would be. */
const RFC_3164 = new RegExp(
  // PM2 writes a time with no zone, and a colon.
  String.raw`^(?!\d{4}-[\dT:.-]+: )` +
    String.raw`(?:<(?<priority>\d{1,3})> ?(?:${CISCO})?)?(?<time>${BSD_TIME}|${ISO_TIME}):? +(?! )` +
    '(?!(?:TRACE|DEBUG|INFO|WARN|WARNING|ERROR|FATAL|trace|debug|info|warn|warning|error|fatal|stdout|stderr) )' +
    // A local socket's lines have no host.
    String.raw`(?:(?<host>[\w.:-]*[\w.-]|[\da-f:]*::|[\w.,-]+(?= [^\s:]+: )) +(?:: )?|(?=[^\s:[]+(?:\[\d+\])?: |CEF:\d))` +
    // BusyBox writes the facility and the level.
    String.raw`(?:(?:kern|user|mail|daemon|auth|authpriv|syslog|cron|local\d)\.(?<level>[a-z]{3,7}) )?` +
    // With a process id, a program's name may have spaces or lack the colon.
    String.raw`(?:(?<app>[^\s:[]+|[A-Z][\w.]*(?: [A-Z][\w.]*){1,3}(?=\[\d+\]:))(?:\[(?<pid>[^\]\s]+)\])?(?::(?: |$)|(?<=\[\d+\]) ))?(?<message>.*)$`,
  's',
);

/** Firewalls send pairs or CEF, with the time among them, straight after the priority. */
const PAIRS_ONLY = /^<(?<priority>\d{1,3})> {0,4}(?<message>(?:\w+=|CEF:\d).*)/s;

export const priorityFields = (priority: string): LogRecord => ({
  facility: Number(priority) >> 3,
  severity: Number(priority) & 7,
});

const isGiven = (value: string | undefined): value is string => value !== undefined && value !== '-';

export function parseSyslog(text: string): LogRecord | undefined {
  const groups = (RFC_5424.exec(text) ?? RFC_3164.exec(text) ?? PAIRS_ONLY.exec(text))?.groups;
  if (!groups) return undefined;
  const { priority, time, device, host = device, level, app, pid, msgid, data, message } = groups;
  // Field by field, since a loop over the groups takes several times as long.
  const record: LogRecord = priority === undefined ? {} : priorityFields(priority);
  if (isGiven(time)) record.time = time;
  if (isGiven(host)) record.host = host;
  if (isGiven(level)) record.level = level;
  if (isGiven(app)) record.app = app;
  if (isGiven(pid)) record.pid = typed(pid);
  if (isGiven(msgid)) record.msgid = msgid;
  if (isGiven(data)) record.data = data;
  if (isGiven(message)) record.message = message;
  return record;
}
