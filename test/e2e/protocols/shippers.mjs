// Logs that come in from OpenTelemetry and from shippers.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { OTLPLogExporter as JsonExporter } from '@opentelemetry/exporter-logs-otlp-http';
import { OTLPLogExporter as ProtobufExporter } from '@opentelemetry/exporter-logs-otlp-proto';
import { expect, it } from 'vitest';
import { exportOf, sdkRecords } from '../../support/otlp.mjs';
import { launch, until } from '../../support/processes.mjs';
import { findProgram, recipe } from '../../support/programs.mjs';

const syslogNg = findProgram('syslog-ng');
const TIME = '2026-01-04T10:00:00.000Z';
const timeUnixNano = `${Date.parse(TIME)}000000`;
const JSON_TYPE = { 'content-type': 'application/json' };

/** `app()` gives the running stack. */
export function testShippers(app, key) {
  const post = (path, body, headers = JSON_TYPE) => app().api('POST', path, body, headers);
  const putRule = (name, $filter, groupBy, field) =>
    app().api('PUT', `rules/${name}`, { $filter, groupBy, stats: { field, aggregate: [field ? 'sum' : 'count'] } });
  const results = async (rule) =>
    (await app().api('GET', `aggregates/${rule}`)).body.items.map(({ time, group, stats }) =>
      [time, group, stats].flatMap((part) => (part === time ? time : Object.values(part ?? {}))),
    );
  const counted = (stream, isDone) =>
    until(async () => {
      const { body } = await app().api('GET', `streams/${stream}`);
      return isDone(body) && body;
    }, `stream ${stream}`);

  it("counts each export of OpenTelemetry's exporters once, and refuses them without the key", async () => {
    await putRule('sdk', { 'scope.name': 'shop' }, ['resource.service.name'], 'attributes.order.total');
    const url = /ENDPOINT=(.*)/.exec(recipe('streams', 'OTEL_EXPORTER', app()))[1];
    const send = (exporter, records) => new Promise((done) => exporter.export(records, done));
    const emitted = [1, 2].map((total) => ({ timestamp: new Date(TIME), attributes: { 'order.total': total } }));
    for (const [name, Exporter] of Object.entries({ json: JsonExporter, protobuf: ProtobufExporter })) {
      const records = sdkRecords(name, emitted);
      for (const compression of ['none', 'gzip']) {
        const exporter = new Exporter({ url, compression, timeoutMillis: 60_000, headers: { 'x-functions-key': key } });
        expect(await send(exporter, records)).toEqual({ code: 0 });
      }
      expect(await send(new Exporter({ url }), records)).toMatchObject({ code: 1, error: { code: 401 } });
    }
    const status = await counted('otlp', ({ batches, repeats }) => batches + repeats === 4);
    expect(status).toMatchObject({ repeats: 2, records: 4, malformed: 0, untimed: 0 });
    expect(await results('sdk')).toEqual([
      [TIME, 'json', 3],
      [TIME, 'protobuf', 3],
    ]);
  });

  it('counts once an export that is larger than a batch, and one without times', async () => {
    const headers = { ...JSON_TYPE, 'x-millrace-stream': 'large' };
    const large = exportOf(Array(9).fill({ timeUnixNano }), 'x'.repeat(1_900_000));
    expect(await post('otlp/v1/logs', large, headers)).toMatchObject({ status: 200, body: {} });
    for (const _ of ['first', 'retry']) {
      const { status, body } = await post('otlp/v1/logs?stream=large', exportOf([{}]));
      expect([status, body.partialSuccess.rejectedLogRecords]).toEqual([200, '0']);
    }
    const status = await counted('large', ({ repeats }) => repeats === 1);
    expect(status).toMatchObject({ batches: 6, records: 10, malformed: 0, untimed: 0 });
  });

  it('tells the sender of an export that is taken for a retry', async () => {
    const send = async () => (await post('otlp/v1/logs?stream=equal', exportOf([{ timeUnixNano }]))).body;
    expect(await send()).toEqual({});
    expect(await send()).toEqual({
      partialSuccess: { rejectedLogRecords: '0', errorMessage: expect.stringContaining('not counted again') },
    });
  });

  it('answers an empty export and a bad one as OTLP says', async () => {
    const protobuf = { 'content-type': 'application/x-protobuf' };
    async function answer(query, ...request) {
      const { status, headers, body } = await post(`otlp/v1/logs?stream=none${query}`, ...request);
      return [status, headers.get('content-type'), body];
    }
    const failure = (status, pattern) => [status, 'application/json', { message: expect.stringMatching(pattern) }];
    expect(await answer('', '', protobuf)).toEqual([200, 'application/x-protobuf', '']);
    expect(await answer('', {})).toEqual([200, 'application/json', {}]);
    const [status, type, text] = await answer('', Uint8Array.of(10, 9), protobuf);
    expect([status, type, text.charCodeAt(0)]).toEqual([400, 'application/x-protobuf', (2 << 3) | 2]);
    expect(text).toContain('cut short');
    expect(await answer('', '{')).toEqual(failure(400, /not valid JSON/));
    expect(await answer('&steam=x', {})).toEqual(failure(400, /steam/));
    expect(await answer('&rules=absent', exportOf([{ timeUnixNano }]))).toEqual(failure(404, /"absent"/));
    expect(await answer('', gzipSync(Buffer.alloc(20 * 2 ** 20 + 1)))).toEqual(failure(413, /20971520 bytes/));
    expect(await answer('', {}, { 'content-type': 'text/plain' })).toEqual(failure(415, /^Content-Type/));
    expect(await answer('', {}, { ...JSON_TYPE, 'content-encoding': 'zstd' })).toEqual(failure(415, /gzip/));
    expect((await app().api('GET', 'streams/none')).status).toBe(404);
  });

  // Each has a line of plain text, and a line of JSON that was read an hour after the time that it gives.
  const [text, json] = ['ready', JSON.stringify({ time: TIME, ms: 7 })];
  const fluentBit = [
    { date: 1767520800.25, log: text, shipper: 'fluent-bit' },
    { date: 1767524400.25, log: json, shipper: 'fluent-bit' },
  ];
  const vector = [
    { message: text, shipper: 'vector', source_type: 'file', timestamp: '2026-01-04T10:00:00.123456789Z' },
    { message: json, shipper: 'vector', source_type: 'file', timestamp: '2026-01-04T11:00:00.123456789Z' },
  ];
  it.each([
    ['fluent-bit', fluentBit.map((record) => `${JSON.stringify(record)}\n`).join('')],
    ['vector', JSON.stringify(vector)],
  ])('counts once a batch in the shape that %s sends', async (shipper, batch) => {
    await putRule(shipper, { shipper }, ['ms']);
    const [path] = /streams\/\S+/.exec(recipe('streams', `streams/${shipper}`, app()));
    for (const _ of ['first', 'retry']) {
      expect((await post(path, gzipSync(batch), { 'content-encoding': 'gzip' })).body).toEqual({ accepted: 2 });
    }
    await counted(shipper, ({ repeats }) => repeats === 1);
    expect((await results(shipper)).sort()).toEqual([
      [TIME, null, 1],
      [TIME, 7, 1],
    ]);
  });

  it.skipIf(!syslogNg)("counts what syslog-ng sends with the docs' recipe", async ({ onTestFinished }) => {
    await putRule('syslog', { program: 'sshd' }, ['host', 'level']);
    const file = (name) => join(app().dataDir, `syslog-ng.${name}`);
    const line = (priority, message) => `<${priority}>2026-01-04T11:00:00+01:00 web-1 sshd[7]: ${message}\n`;
    writeFileSync(file('log'), line(38, 'Accepted "zoë" \\ here').repeat(3) + line(35, 'Failed'));
    writeFileSync(
      file('conf'),
      `@version: 3.35
      options { keep-hostname(yes); use-dns(no); dns-cache(no); };
      source s_src { file("${file('log')}"); };
      ${recipe('streams', 'd_millrace', app())}`,
    );
    const files = ['-f', file('conf'), '-R', file('persist'), '-p', file('pid'), '-c', file('ctl')];
    const env = { MILLRACE_KEY: key, no_proxy: '*' };
    const { child, output, exited } = launch(syslogNg, ['--foreground', '--no-caps', '--stderr', ...files], { env });
    onTestFinished(() => child.kill('SIGKILL') && exited);
    await counted('syslog', ({ records }) => {
      expect(child.exitCode, output.stderr).toBeNull();
      return records === 4;
    });
    expect(await results('syslog')).toEqual([
      [TIME, 'web-1', 'err', 1],
      [TIME, 'web-1', 'info', 3],
    ]);
  });
}
