// Levels that are part of something else in the line, which stays whole.
import { ANY, MARKED_NAMES, NAMES, untimedLevel } from './level.js';

const MAX_SEARCHED_CHARS = 200;
const MIKROTIK_TOPICS =
  'bgp|bridge|caps|certificate|dhcp|dns|e-mail|fetch|firewall|hotspot|interface|ipsec|l2tp|lte|netwatch|ntp|ospf|ovpn|' +
  'ppp|pppoe|pptp|radius|route|script|snmp|ssh|sstp|system|vrrp|web-proxy|wireguard|wireless';
const CODED = new RegExp(
  [
    // Cisco's %LINK-3-UPDOWN.
    String.raw`(?<=%[A-Z][\w-]{1,40}-)[0-7](?=-\w+(?: ?:|$))`,
    // Huawei's and HPE's IFNET/4/LINK_STATE.
    '(?<=[A-Z]/)[0-7](?=/[A-Z][A-Z_]{2,60}[(:])',
    // IBM's message ids, such as AMQ9202E.
    String.raw`(?<=(?:^|\]|(?<![a-z])\s)[A-Z]{3,5}\d{4})[IWES](?=: )`,
    // MikroTik's topics, such as system,error.
    `(?<=(?:^| )(?:${MIKROTIK_TOPICS}),)(?:debug|info|warning|error|critical)(?=(?:,[a-z]+)* )`,
    // A pair among others. After the words of a sentence, it is a setting that the message mentions.
    String.raw`(?<=(?<!(?:^| )[A-Za-z]+(?: [A-Za-z]+ .*)?)(?:^|[\s[])(?:[Ll]og_?[Ll]evel|Level|LEVEL|lvl|[Ss]everity)="?)${ANY}\b`,
    // Unreal Engine's categories.
    String.raw`(?<=\]Log\w{1,40}: )(?:Verbose|Display|Warning|Error|Fatal)(?=: )`,
    // After the name of a program's part, as in Dovecot's `imap-login: Info: `.
    String.raw`(?<=^ ?[a-z][\w-]*(?:\([^)]*\))?(?:<[^>]*>)*: )(?:Debug|Info|Warning|Error|Fatal|Panic)(?=: )`,
  ].join('|'),
);

/** For a line that has no level in a place of its own. */
export function codedLevel(text: string): string | undefined {
  const start = text.slice(0, MAX_SEARCHED_CHARS);
  const lineEnd = start.indexOf('\n');
  return CODED.exec(lineEnd === -1 ? start : start.slice(0, lineEnd))?.[0];
}

/** Every way to find a level needs one of these, a single capital or a message code. CEF brings a level of its own. */
export const LEVEL_WORDS = [...NAMES, ...MARKED_NAMES, 'SECURITY', 'DTMF', 'FAX', 'PHP', 'DISPLAY', 'CEF'];

const MAY_HOLD_LEVEL = new RegExp(String.raw`(?:${LEVEL_WORDS.join('|')})(?![a-z])|%|/\d/`, 'i');
const SINGLE_CAPITAL = /[A-Z](?![A-Za-z])/;

/** The level of a line with no time of its own. Most have none, which is far quicker to see than where it stands. */
export const levelIn = (line: string): string | undefined =>
  MAY_HOLD_LEVEL.test(line) || SINGLE_CAPITAL.test(line) ? (untimedLevel(line) ?? codedLevel(line)) : undefined;
