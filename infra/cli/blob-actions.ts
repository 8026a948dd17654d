// These go to storage itself, with the user's own rights: a function key must not be enough to write any blob.
import { createReadStream } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { BlobServiceClient, type ContainerClient } from '@azure/storage-blob';
import { lookup } from 'mrmime';
import { createCredential } from '../../shared/app/credential.js';
import { containerSchema } from '../../shared/azure-storage/schemas.js';
import { mapLimited } from '../../shared/base/concurrency.js';
import { InvalidInputError, toError } from '../../shared/base/errors.js';
import { statusOf } from '../../shared/base/http-status.js';
import { validate } from '../../shared/base/validate.js';
import { azuriteConnectionString } from '../local/azurite.js';
import { printable } from './printable.js';
import { formatBytes } from './progress.js';
import { isLocal, LOCAL_URL, printColumns } from './remote.js';
import { splitPlace } from './stored/place.js';

const CLIENT_OPTIONS = { retryOptions: { maxTries: 3, retryDelayInMs: 200 } };
const PARALLEL_FILES = 8;

interface Flags {
  storage?: string;
  storagePort?: number;
  overwrite?: boolean;
}

type Upload = { file: string; name: string };

function serviceOf({ storage, storagePort }: Flags): BlobServiceClient {
  const app = process.env.MILLRACE_URL;
  if (!storage && !storagePort && app && !isLocal(app)) {
    throw new InvalidInputError(
      "MILLRACE_URL is not a local app, so give its storage too: --storage and the deployment's BLOB_URL",
    );
  }
  if (!storage && !storagePort && app && new URL(app).port !== new URL(LOCAL_URL).port) {
    console.error(
      'warning: using the storage on port 10000. If the app at MILLRACE_URL has another, give --storage-port.',
    );
  }
  const account = storagePort || !storage ? azuriteConnectionString(storagePort ?? 10_000) : storage;
  if (/^https?:\/\//.test(account) && URL.canParse(account)) {
    const isSigned = new URL(account).searchParams.has('sig');
    const credential = isSigned ? undefined : createCredential({ managed: false, clientId: undefined });
    return new BlobServiceClient(account, credential, CLIENT_OPTIONS);
  }
  try {
    return BlobServiceClient.fromConnectionString(account, CLIENT_OPTIONS);
  } catch {
    throw new InvalidInputError(
      '--storage: must be a connection string, or a URL such as https://NAME.blob.core.windows.net',
    );
  }
}

/** Runs `action` on an account, and puts its failures in words that quote no key. */
async function withStorage(flags: Flags, subject: string, action: (service: BlobServiceClient) => Promise<void>) {
  const service = serviceOf(flags);
  const { host } = new URL(service.url);
  try {
    await action(service);
  } catch (error) {
    if (toError(error).name !== 'RestError') throw error;
    const status = statusOf(error);
    const { code = status } = error as { code?: string };
    if (status === 404) throw new Error(`${subject}: is not at ${host}; \`millrace blobs list\` shows what is`);
    if (status === 403)
      throw new Error(`${host} refused (${code}); you need a role such as Storage Blob Data Contributor`);
    if (status) throw new Error(`${subject}: ${host} answered ${code}`);
    const next = isLocal(service.url)
      ? 'Run `millrace start`, or give the --storage-port that it uses.'
      : 'Check --storage.';
    throw new Error(`Cannot reach storage at ${host} (${code}). ${next}`);
  }
}

function readPlace(text: string): { container: string; prefix: string } {
  const { container, prefix = '' } = splitPlace(text);
  // URLs collapse these, which would lead to another container.
  if (/(^|[/\\])\.\.?([/\\]|$)/.test(prefix)) throw new InvalidInputError(`${text}: cannot hold a "." or ".." segment`);
  return { container: validate(containerSchema, container, `"${container}"`), prefix };
}

async function filesIn(folder: string, prefix: string): Promise<Upload[]> {
  const found: Upload[][] = [];
  for (const entry of await readdir(folder, { withFileTypes: true })) {
    const [file, name] = [join(folder, entry.name), prefix + entry.name];
    if (entry.isDirectory()) found.push(await filesIn(file, `${name}/`));
    else if ((await stat(file).catch(() => undefined))?.isFile()) found.push([{ file, name }]);
    else console.error(printable(`warning: ${file} is left out: it is neither a file nor a plain folder`));
  }
  return found.flat();
}

/** Looks at every path first, so that a mistake leaves nothing half done. */
async function planUploads(paths: string[], prefix: string): Promise<Upload[]> {
  const isFolder = prefix === '' || prefix.endsWith('/');
  const folder = isFolder ? prefix : `${prefix}/`;
  const isNamed = !isFolder && paths.length === 1;
  const planned = await mapLimited(paths, 1, async (file) => {
    if (file === '-' && !isNamed) throw new InvalidInputError('stdin goes alone, and needs a name: container/name');
    if (file !== '-' && (await stat(file)).isDirectory()) return filesIn(file, folder);
    return [{ file, name: isNamed ? prefix : folder + basename(file) }];
  });
  const byName = new Map<string, string>();
  for (const { file, name } of planned.flat()) {
    if (byName.has(name)) throw new InvalidInputError(`${byName.get(name)} and ${file} would both become ${name}`);
    byName.set(name, file);
  }
  return planned.flat();
}

/** False when the blob exists and is to be kept. */
async function upload(container: ContainerClient, { file, name }: Upload, overwrite?: boolean): Promise<boolean> {
  const blob = container.getBlockBlobClient(name);
  // Asking first spares sending a large file in vain.
  if (!overwrite && (await blob.exists())) return false;
  const options = {
    blobHTTPHeaders: { blobContentType: lookup(name) },
    conditions: overwrite ? {} : { ifNoneMatch: '*' },
  };
  // A pipe, such as <(command), has no size.
  if (file !== '-' && (await stat(file)).isFile()) await blob.uploadFile(file, options);
  else await blob.uploadStream(file === '-' ? process.stdin : createReadStream(file), undefined, undefined, options);
  return true;
}

export async function put(paths: string[], flags: Flags): Promise<void> {
  if (paths.length < 2)
    throw new InvalidInputError('Give files and then a container, as in: millrace blobs put access.log logs');
  const place = readPlace(paths.at(-1) as string);
  const uploads = await planUploads(paths.slice(0, -1), place.prefix);
  if (uploads.length === 0) throw new InvalidInputError('There are no files to put');
  await withStorage(flags, place.container, async (service) => {
    const container = service.getContainerClient(place.container);
    // Someone who may write blobs need not be allowed to make containers.
    await container.createIfNotExists().catch((error: unknown) => statusOf(error) === 403 || Promise.reject(error));
    await mapLimited(uploads, PARALLEL_FILES, async (each) => {
      const blob = printable(`${place.container}/${each.name}`);
      if (await upload(container, each, flags.overwrite)) return console.log(blob);
      console.error(`millrace: ${blob} exists, and is kept; --overwrite replaces it`);
      process.exitCode = 2;
    });
  });
}

export async function list(place: string | undefined, flags: Flags): Promise<void> {
  await withStorage(flags, place ?? 'containers', async (service) => {
    if (place === undefined) {
      for await (const { name } of service.listContainers()) console.log(name);
      return;
    }
    const { container, prefix } = readPlace(place);
    const rows: string[][] = [];
    for await (const { name, properties } of service.getContainerClient(container).listBlobsFlat({ prefix })) {
      rows.push([name, formatBytes(properties.contentLength ?? 0), properties.lastModified.toISOString()]);
    }
    if (rows.length === 0) console.error('No blobs.');
    else printColumns([['name', 'size', 'modified'], ...rows]);
  });
}

export async function get(place: string, flags: Flags): Promise<void> {
  const { container, prefix: name } = readPlace(place);
  if (!name)
    throw new InvalidInputError(`${place}: must be container/name; \`millrace blobs list ${container}\` has the names`);
  await withStorage(flags, place, async (service) => {
    const { readableStreamBody } = await service.getContainerClient(container).getBlobClient(name).download();
    if (readableStreamBody) await pipeline(readableStreamBody, process.stdout, { end: false });
  });
}
