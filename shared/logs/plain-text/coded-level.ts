// Levels that are part of something else in the line, which stays whole.
import { ANY } from './level.js';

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
