import {
  type Context,
  type Methods,
  MftshError,
  type Plugin,
  type View,
  call,
  crossCheckedOn,
  hex,
  types,
  uninterrupted,
} from '../contract/index.js';
import {
  type Field,
  type Keywords,
  type VpdData,
  encodeValue,
  fetchVpd,
  parseVpd,
  withValues,
  writableFields,
  writableSection,
} from './format.js';

const KEYWORDS_TYPE = 'Record<string, string | Uint8Array>';
const VPD_TYPE = `{ name: string | null; readOnly: ${KEYWORDS_TYPE}; writable: ${KEYWORDS_TYPE}; freeBytes: number; checksumOk: boolean | null; bytes: Uint8Array }`;
const anyText = {
  ...types.text,
  accepts: (value: unknown): value is string => typeof value === 'string',
};

function readVpd(context: Context): VpdData {
  const vpd = context.need('vpd');
  return parseVpd(fetchVpd((offset, bytes) => vpd.read(offset, bytes)));
}

/** Writes only the bytes that differ, and reads them back. */
function store(context: Context, { bytes }: VpdData, fields: readonly Field[]): VpdData {
  const { start, body } = writableSection(bytes, fields);
  const differs = (byte: number, index: number): boolean => byte !== bytes[start + index];
  const first = body.findIndex(differs);
  if (first !== -1)
    uninterrupted(() =>
      context
        .need('vpd')
        .write(start + first, body.subarray(first, body.findLastIndex(differs) + 1)),
    );
  const now = readVpd(context);
  if (now.bytes.subarray(start, start + body.length).equals(body)) return now;
  throw new MftshError(
    'verify-failed',
    `the VPD of ${context.device.name} did not take the write at ${hex(start + first)}`,
  );
}

const operations = {
  read: call({
    summary: "Reads the board's name, part number, serial number and other keywords.",
    parameters: [],
    returns: VPD_TYPE,
    permission: null,
    example: 'dev.vpd.read()',
    view: 'vpd',
    run: readVpd,
  }),

  set: call({
    summary: 'Sets keywords of the writable section, and reads them back.',
    parameters: [
      {
        name: 'keywords',
        summary: 'V0 to VZ and Y0 to YZ, each as text or bytes.',
        type: types.record(types.either(anyText, types.bytes)),
      },
      {
        name: 'options',
        summary: '',
        optional: true,
        type: types.options({
          replace: { type: types.flag, summary: 'Drop the keywords that are not given.' },
        }),
      },
    ],
    returns: VPD_TYPE,
    permission: 'write',
    example: "dev.vpd.set({ YA: 'rack 12' })",
    view: 'vpd',
    run(
      context,
      keywords: Readonly<Keywords>,
      options?: { replace?: boolean | undefined },
    ): VpdData {
      const given = Object.entries(keywords).map(([keyword, value]) => ({
        keyword,
        value: encodeValue(keyword, value),
      }));
      const now = readVpd(context);
      return store(
        context,
        now,
        withValues(options?.replace ? [] : writableFields(now.bytes), given),
      );
    },
  }),

  restore: call({
    summary: 'Puts back the writable keywords of an earlier read.',
    parameters: [{ name: 'bytes', summary: 'The bytes of that read.', type: types.bytes }],
    returns: VPD_TYPE,
    permission: 'flash',
    example: 'dev.vpd.restore(dev.vpd.read().bytes)',
    view: 'vpd',
    run(context, bytes: Uint8Array): VpdData {
      const [saved, now] = [parseVpd(Buffer.from(bytes)), readVpd(context)];
      return saved.bytes.equals(now.bytes) ? now : store(context, now, writableFields(saved.bytes));
    },
  }),
};

const vpdView: View<VpdData> = (
  { name, readOnly, writable, freeBytes, checksumOk },
  { table, safe },
) => {
  const rows = (keywords: Keywords, access: string): string[][] =>
    Object.entries(keywords).map(([keyword, value]) => [
      keyword,
      access,
      typeof value === 'string' ? safe(value) : Buffer.from(value).toString('hex'),
    ]);
  const keywords = table(
    ['keyword', 'access', 'value'],
    [...rows(readOnly, 'read-only'), ...rows(writable, 'writable')],
  );
  return [
    safe(name ?? ''),
    keywords,
    `${freeBytes} bytes are free.${checksumOk === false ? ' The checksum is WRONG.' : ''}`,
  ].join('\n');
};

declare module '../contract/device.js' {
  interface Device {
    readonly vpd: Methods<typeof operations>;
  }
}

export const vpdPlugin: Plugin = {
  name: 'vpd',
  objects: {
    vpd: {
      summary: 'PCI vital product data.',
      operations,
      support: (chip) => crossCheckedOn(chip, 'cx5'),
    },
  },
  views: { vpd: vpdView },
};
