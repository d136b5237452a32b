import { createRequire } from 'node:module';
import { MftshError, type TaskContext, messageOf } from '../../contract/index.js';

/** Four banks of 32 MiB. */
export const MAX_IMAGE_BYTES = 128 << 20;

export interface Board {
  readonly psid: string | null;
  readonly partNumber: string | null;
  readonly description: string | null;
}

export interface Member extends Board {
  /** An update payload has no device data, and so cannot be burnt to a blank flash. */
  readonly isPayload: boolean;
  unpack(): Promise<Buffer>;
}

export const badArchive = (name: string, problem: string): MftshError =>
  new MftshError('bad-file', `${name} is damaged: ${problem}`);

/** What one file may unpack to, with all that is nested in it. */
export class Budget {
  bytes = MAX_IMAGE_BYTES;
  readonly #name: string;

  constructor(name: string) {
    this.#name = name;
  }

  spend(bytes: number): void {
    if ((this.bytes -= bytes) >= 0) return;
    throw new MftshError(
      'bad-file',
      `${this.#name} unpacks to over the limit of ${MAX_IMAGE_BYTES >> 20} MiB`,
    );
  }
}

/** Turns a read past the end, or a library's complaint, into an error that names the file. */
export async function parsing<Result>(
  name: string,
  work: () => Promise<Result> | Result,
): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof MftshError) throw error;
    throw badArchive(
      name,
      error instanceof RangeError ? 'a record runs past its end' : messageOf(error),
    );
  }
}

/**
 * Unpacks as a stream, and keeps only `bytes` from `skip` on. With no length it keeps all, up to
 * `most`.
 */
export async function unxz(
  context: TaskContext,
  name: string,
  packed: Buffer,
  window: { skip: number; bytes: number } | { most: number },
): Promise<Buffer> {
  const [skip, most] = 'most' in window ? [0, window.most] : [window.skip, window.bytes];
  if (most > MAX_IMAGE_BYTES) throw badArchive(name, `it claims an image of ${most} bytes`);
  const { XzReadableStream } = createRequire(import.meta.url)(
    'xz-decompress',
  ) as typeof import('xz-decompress');
  const reader = new XzReadableStream(new Blob([packed]).stream()).getReader();
  const kept: Buffer[] = [];
  let seen = 0;
  try {
    while ('most' in window || seen < skip + most) {
      const { value } = await parsing(name, () => reader.read());
      if (!value) break;
      if (seen + value.length > skip)
        kept.push(Buffer.from(value.subarray(Math.max(0, skip - seen))));
      seen += value.length;
      if ('most' in window && seen > most)
        throw new MftshError('bad-file', `${name} unpacks to over the limit of ${most >> 20} MiB`);
      await context.checkpoint(
        'most' in window
          ? undefined
          : {
              phase: 'Unpacking',
              done: Math.min(seen, skip + most),
              total: skip + most,
              unit: 'bytes',
            },
      );
    }
  } finally {
    // The library decodes one stream at a time, and waits for this one to end.
    await reader.cancel().catch(() => undefined);
  }
  if ('most' in window) return Buffer.concat(kept);
  if (seen < skip + most) throw badArchive(name, 'its data ends before the image does');
  return Buffer.concat(kept, most);
}
