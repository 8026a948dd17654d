import { describe, expect, it } from 'vitest';
import { project } from './folders.mjs';

const R = '[redacted]';
const lines = (...records) => records.map((record) => `${JSON.stringify(record)}\n`).join('');

async function redact(log, options) {
  const { build, output } = project({ log });
  const counts = await build((p) => p.rest().redact(options).write());
  const [text] = Object.values(output());
  return { ...counts, text, records: text.split('\n').flatMap((line) => (line ? JSON.parse(line) : [])) };
}

/** Each text is redacted as a message of its own, and must come out with the marked part hidden. */
async function expectHidden(options, marked) {
  const { records } = await redact(lines(...marked.map((text) => ({ m: text.replace(/[«»]/g, '') }))), options);
  expect(records.map(({ m }) => m)).toEqual(marked.map((text) => text.replace(/«.*?»/g, R)));
}

it.each([
  ['msg=login failed: password: hunter2', { msg: 'login', failed: `password: ${R}` }],
  ['msg=password: hunter2', { msg: `password: ${R}` }],
  ['msg=bad user=bob password: aHVudGVyNQo=', { msg: 'bad', user: 'bob', password: R }],
  ['msg=bad password : hunter2', { msg: 'bad', password: R }],
  ['password=a msg=bad password: hunter2', { password: R, msg: 'bad', password_30: R }],
  ['msg=bad Authorization: Bearer s3cr3t', { msg: 'bad', Authorization: R }],
  ['msg=login userId= cached host=db:', { msg: 'login', userId: '', cached: true, host: 'db:' }],
])('hides what follows a name among the unquoted words of %s', async (pairs, fields) => {
  const { records } = await redact(`level=warn ${pairs} ms=7\n`, { fields: ['password', 'authorization'] });
  expect(records).toEqual([{ level: 'warn', ...fields, ms: 7 }]);
});

describe('copies that readers add', () => {
  const iis = `#Fields: date time c-ip cs-username cs-uri-stem cs-uri-query sc-status time-taken
2026-01-05 10:00:00 10.0.0.200 al /home q=7 200 200\n`;

  it.each([[['c-ip', 'cs-username', 'cs-uri-query']], [['ip', 'user', 'path']]])(
    'hides %j of an IIS log under every name',
    async (fields) => {
      const { text, records } = await redact(iis, { fields });
      expect(text).not.toMatch(/10\.0\.0|"al"|q=7/);
      expect(records[0]).toMatchObject({ status: 200, 'sc-status': 200, 'time-taken': 200 });
    },
  );

  it('tells a copy from a value that is equal, or a part, by chance', async () => {
    expect((await redact(iis, { fields: ['sc-status'] })).records[0]).toMatchObject({ status: R, 'time-taken': 200 });
    const access = '10.1.0.200 - - [05/Jan/2026:10:00:00 +0000] "GET /reset/abc?n=1 HTTP/1.1" 200 10\n';
    const [record] = (await redact(access, { fields: ['ip', 'path'] })).records;
    expect(record).toMatchObject({ ip: R, path: R, pathname: R, status: 200, bytes: 10, protocol: 'HTTP/1.1' });
  });

  it('leaves levels, states and placeholders that a hidden value only happens to equal', async () => {
    const rest = { level: 'info', status: 'active', city: 'N/A', msg: 'an active user, see info' };
    const user = { name: 'N/A', status: 'active', level: 'info' };
    expect((await redact(lines({ ...rest, user }), { fields: ['user'] })).records).toEqual([{ ...rest, user: R }]);
  });

  it("leaves nothing of Docker's log in the fields beside it", async () => {
    const log = '{"card":4111111111111111111,"user":{"name":"Zoë"},"ok":true}\n';
    const outer = { stream: 'stdout', time: '2026-01-05T10:00:00Z' };
    expect((await redact(lines({ log, ...outer }), { fields: ['log'] })).records).toEqual([{ log: R, ...outer }]);
  });

  it('leaves a field that is written beside a secret, also where records share a line', async () => {
    const users = (email) => ['ann', 'bob'].map((name) => ({ name, email: email(name) }));
    const log = JSON.stringify(users((name) => `${name}@a.example`));
    expect((await redact(log, { fields: ['email'] })).records).toEqual(users(() => R));
  });

  it('hides a key that a line of text has twice', async () => {
    const { text } = await redact('2026-01-05 10:00:00 INFO moved user=ann user=bob\n', { fields: ['user'] });
    expect(text).toContain('moved');
    expect(text).not.toMatch(/ann|bob/);
  });

  it('hides a second column with the same header', async () => {
    const csv = 'Id,Email,Name,Email\n1,ann@a.example,ann,b@b.example\n2,,bo,c@c.example\n';
    const { text, records } = await redact(csv, { fields: ['email'] });
    expect(text).not.toContain('@');
    expect(records.map(({ Name }) => Name)).toEqual(['ann', 'bo']);
  });

  it('follows each of the many secrets of one record', async () => {
    const record = (secret) => ({
      users: Array.from({ length: 3000 }, (_, id) => ({
        id,
        pin: secret(`pw${id}`),
        note: `${secret(`pw${id}`)} set`,
      })),
    });
    const { text } = await redact(lines(record((value) => value)), { fields: ['pin'] });
    expect(text).toBe(lines(record(() => R)));
  });

  it('gives a copy the same hash as its value', async () => {
    const [record] = (await redact(iis, { fields: ['ip'], mode: 'hash', salt: 'long enough' })).records;
    expect([record.ip, record['c-ip']]).toEqual([expect.stringMatching(/^[\da-f]{16}$/), record.ip]);
  });
});

describe('inside text', () => {
  it('finds a field in URLs, forms, logfmt, JSON, XML, headers and structured data', () =>
    expectHidden({ fields: ['password', 'user.email', 'authorization'] }, [
      'GET /login?password=«x»&next=1 HTTP/1.1',
      'name=a&Password=«a%26b»&c=d',
      'name=a&user%5Bemail%5D=«b»',
      '/go?to=%2Flogin%3Fpassword%3D«hunter2»&b=1',
      'tried password="«two \\" words»" at=noon',
      'tried password=«a&b,c» again',
      'body was {"password":"«x\\\\»","n":1} today',
      'body was {"password": «{"a":["}"]}», "n":1}',
      'got {"user":{"email":"«a»"}} and {"b":"{\\"password\\":\\"«p q»\\"}"}',
      'cut {"password":"«hunt»',
      "dict {'password': '«x»'}",
      '[auth@1 password="«x»" n="1"]',
      '<password>«x y»</password>',
      'Authorization: «Bearer abc.def»',
      'run --password «x» now',
      '<input name="password" type="text" value="«x y»">',
      'sent [{"key":"password","value":«{"stringValue":"x"}»}]',
      'the password is wrong, email=a passwords=3',
    ]));

  it('finds a field in a multipart form', async () => {
    const part = (name, value) => `--b\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n${value}\r\n`;
    const record = (secret) => ({ body: `${part('pin', secret)}${part('city', 'Oslo')}--b--` });
    expect((await redact(lines(record('two\nlines')), { fields: ['pin'] })).records).toEqual([record(R)]);
  });

  it("finds OpenTelemetry's key and value pairs", async () => {
    const pair = (key, value) => ({ key, value });
    const record = (secret) => ({ tags: [pair('db.password', secret), pair('a', { intValue: 1 })] });
    const { records } = await redact(lines(record({ stringValue: 'x' })), { fields: ['password'] });
    expect(records).toEqual([record(R)]);
  });

  it('applies patterns through escapes', () =>
    expectHidden({ patterns: [String.raw`\w+@\w+\.example`] }, [
      '/?to=«a%40b.example»&x=%20',
      '«a%2540b.example»',
      '«a\\u0040b.example» «a&#64;b.example»',
    ]));

  it('has presets, which leave look-alikes alone', () =>
    expectHidden({ presets: ['email', 'ip', 'card', 'jwt', 'azure'] }, [
      "to «o'neil+x@mail.b.example», «zoë%40b.example».",
      'from «10.0.0.1»:80, [«2001:db8::1»]:443, «::ffff:1.2.3.4» and «fe80::1».',
      'paid «4111 1111 1111 1111» 123 and «378282246310005»',
      'Bearer «eyJhbGciOiJIUzI1NiJ9.eyJzdWIiOiIxIn0.c2ln-_»',
      `AccountName=a;AccountKey=«${'Ab+/'.repeat(21)}Ab==»;EndpointSuffix=x`,
      `/c/b?sv=2024&sig=«${'aB'.repeat(20)}%2B%3D»&sp=r`,
      'at 10:00:00 1767607200000 4111111111111112 v1.2.3.4.5 Chrome/120.0.0.0 std::bad pkg@1.2.3 aa:bb:cc:dd:ee:ff',
    ]));
});

describe('the rest of a log', () => {
  it('keeps other values as they were written', async () => {
    const csv = await redact('phone,version,n,pin\n+4712345678,1.10,5,x\n', { fields: ['pin'] });
    expect(csv.records).toEqual([{ phone: '+4712345678', version: '1.10', n: 5, pin: R }]);
    const cri = '2026-01-05T10:00:00.000000001Z stdout F {"id":12345678901234567891,"v":1.10,"pin":"x"}\n';
    expect((await redact(cri, { fields: ['pin'] })).text).toContain('"id":12345678901234567891,"v":1.10');
    const json = '{"a":1.10,"b":[1e3,-0,2.0],"pin":"x"}\n';
    expect((await redact(json, { fields: ['pin'] })).text).toBe(json.replace('"x"', `"${R}"`));
  });

  it("keeps the numbers that are lifted out of Docker's log", async () => {
    const inner = String.raw`"say":"\"1.10\" é\\","id":12345678901234567891,"in":{"v":[1.10]}`;
    const log = lines({ log: `{${inner},"pin":"x"}\n`, stream: 'stdout', time: '2026-01-05T10:00:00Z' });
    const { text, records } = await redact(log, { fields: ['pin'] });
    expect(text).toContain(inner);
    expect(records[0].log).toContain(inner);
  });

  it('takes no string for a number, whatever it starts with', async () => {
    const record = (secret) => ({ a: '\uFDD012', b: `\uFDD0 pin=${secret}` });
    expect((await redact(lines(record('x')), { fields: ['pin'] })).records).toEqual([record(R)]);
  });

  it('keeps unreadable lines if asked, and passes over an unfinished last line', async () => {
    const options = { fields: ['pin'], presets: ['email'], input: { format: 'jsonl' } };
    const kept = await redact('{"a":1}\n{"pin":"1","to":"a@b.example\n', { ...options, malformed: 'keep' });
    expect(kept.records).toEqual([{ a: 1 }, { unreadable: `{"pin":"${R}","to":"${R}` }]);
    expect(kept.warnings).toEqual([expect.stringMatching(/^log: 1 unreadable line kept/)]);
    const growing = await redact('{"pin":1,"m":"a@b.example"}\n{"pin":"12', options);
    expect(growing.records).toEqual([{ pin: R, m: R }]);
    expect(growing.warnings).toEqual(['log: its unfinished last line was left out']);
  });

  it('counts matches over all files, cached or not, and warns of a rule without any', async () => {
    const { build } = project({ a: lines({ pin: 'x', m: 'pin=y 7a 8a' }), b: lines({ pin: 'z' }) });
    const options = { fields: ['pin', 'pasword'], patterns: ['\\da'], presets: ['jwt'] };
    const expected = {
      redactions: { fields: { pin: 3, pasword: 0 }, patterns: { '\\da': 2 }, presets: { jwt: 0 } },
      warnings: ['redact: the field "pasword" matched nothing', 'redact: the preset "jwt" matched nothing'],
    };
    for (const transforms of [2, 0]) {
      expect(await build((p) => p.rest().redact(options).write())).toMatchObject({ ...expected, transforms });
    }
  });
});
