// The operations of dev.fw that read an image, or burn one whole.
import {
  type Device,
  MftshError,
  type TaskContext,
  type ValueOf,
  call,
  replaceFile,
  task,
  taskOptions,
  types,
} from '../contract/index.js';
import { boardsIn, loadImageFile } from './archive/load.js';
import { backup, restore } from './burn/backup.js';
import { carryOut } from './burn/burn.js';
import { PLAN_TYPE } from './burn/plan.js';
import { prepareBurn } from './burn/prepare.js';
import { COMPARISON_TYPE, type Comparison, compareImages } from './compare.js';
import { factsOf } from './image/facts.js';
import { HASH_SECTIONS, INI_SECTIONS, packedText } from './image/ini.js';
import { dataOf, sectionNamed } from './image/model.js';
import { readImage, refuseEncrypted } from './image/read.js';
import { ROM_SECTIONS, romProblem } from './image/rom.js';
import { query, readSubject, verify } from './inspect.js';
import {
  type BurnOptions,
  CONSENT_FIELDS,
  PLAN_FIELDS,
  PSID_FIELD,
  ROUTE_FIELDS,
  WRITE_FIELDS,
  burnOptions,
  routeOptions,
} from './options.js';
import { FACTS_TYPE } from './views.js';

const image = { name: 'file', summary: 'A .bin, .zip, .xz, .mfa or .mfa2.', type: types.inputPath };
const copyOptions = taskOptions({
  output: { type: types.outputPath, summary: 'A file to write it to as well.' },
  ...ROUTE_FIELDS,
});
const compareOptions = taskOptions({ ...PSID_FIELD, ...ROUTE_FIELDS });
const RESULT_TYPE = `${PLAN_TYPE} & { activation: 'reset' | 'power cycle' }`;
type CopyOptions = ValueOf<typeof copyOptions>;

function copied(data: Buffer, { output }: CopyOptions = {}): Buffer {
  if (output !== undefined) replaceFile(output, data);
  return data;
}

async function readText(
  context: TaskContext,
  names: string[],
  what: string,
  options: CopyOptions = {},
): Promise<string> {
  const found = await readSubject(context, options, names);
  refuseEncrypted(found, `read the ${what} of`);
  return copied(packedText(found, names, what), options).toString();
}

async function readRom(context: TaskContext, options: CopyOptions = {}): Promise<Buffer> {
  const found = await readSubject(context, options, ROM_SECTIONS);
  refuseEncrypted(found, 'read the ROM of');
  const section = sectionNamed(found, ...ROM_SECTIONS);
  if (!section) throw new MftshError('unsupported', `${found.medium.name} holds no ROM`);
  const problem = romProblem(dataOf(section));
  if (problem !== null) context.warn(`the ROM section is no sound ROM: ${problem}`);
  return copied(Buffer.from(dataOf(section)), options);
}

async function compare(
  context: TaskContext,
  other: string | Device,
  options: ValueOf<typeof compareOptions> = {},
): Promise<Comparison> {
  const first = await readSubject(context, options, 'all');
  const file =
    typeof other === 'string' &&
    (await loadImageFile(
      context,
      { path: other, psid: options.psid ?? null, striped: false },
      factsOf(first).psid,
    ));
  const second = await (file
    ? readImage(file.medium, { wants: 'all' })
    : readSubject(context.on(other as Device), {}, 'all'));
  for (const each of [first, second]) refuseEncrypted(each, 'compare');
  return compareImages(first, second);
}

export const imageOperations = {
  query: task({
    summary: 'Tells the versions, the PSID, the identity and the ROMs of the image.',
    parameters: [
      taskOptions({ quick: { type: types.flag, summary: 'Check no CRC.' }, ...ROUTE_FIELDS }),
    ],
    returns: FACTS_TYPE,
    permission: null,
    example: 'dev.fw.query()',
    view: 'firmware',
    run: query,
  }),

  verify: task({
    summary: 'Checks every CRC of the image, and its SHA-256 digest.',
    details: 'A bad image is a result, with ok false. An RSA signature is not checked.',
    parameters: [routeOptions],
    returns:
      '{ ok: boolean; problem: string | null; digestChecked: boolean; images: { format: string; slot: number; chunkBytes: number | null; ' +
      "parts: { name: string; address: number; bytes: number; status: 'ok' | 'ignored' | 'blank' | 'wrong'; computed: string | null; stored: string | null }[] }[] }",
    permission: null,
    example: 'dev.fw.verify()',
    view: 'verdict',
    run: verify,
  }),

  boards: task({
    summary: 'Lists the boards that an image file or archive is for.',
    parameters: [taskOptions({})],
    returns: '{ psid: string | null; partNumber: string | null; description: string | null }[]',
    permission: null,
    example: "openImage('new.bin').fw.boards()",
    // eslint-disable-next-line @typescript-eslint/no-unused-vars -- its type declares the options
    run: (context, _options?: object) => boardsIn(context, context.need('savedImage').path),
  }),

  ini: task({
    summary: "Returns the board's .ini, as the image records it.",
    parameters: [copyOptions],
    returns: 'string',
    permission: null,
    example: 'dev.fw.ini()',
    run: (context, options?: CopyOptions) => readText(context, INI_SECTIONS, '.ini', options),
  }),

  hashes: task({
    summary: 'Returns the hash file, which only some FS2 images hold.',
    parameters: [copyOptions],
    returns: 'string',
    permission: null,
    example: "openImage('with-hashes.bin').fw.hashes()",
    run: (context, options?: CopyOptions) => readText(context, HASH_SECTIONS, 'hash file', options),
  }),

  rom: task({
    summary: 'Returns the expansion ROM.',
    parameters: [copyOptions],
    returns: 'Uint8Array',
    permission: null,
    example: "openImage('with-rom.bin').fw.rom({ output: 'saved.mrom' })",
    run: readRom,
  }),

  compare: task({
    summary: 'Compares the image with another, by section and by .ini key.',
    parameters: [
      {
        name: 'other',
        summary: 'A file, or an open card or image.',
        type: types.either(types.inputPath, types.device),
      },
      compareOptions,
    ],
    returns: COMPARISON_TYPE,
    permission: null,
    example: "dev.fw.compare('new.bin')",
    view: 'imageComparison',
    run: compare,
  }),

  plan: task({
    summary: 'Makes every check of a burn, and says what it would do. It writes nothing.',
    parameters: [image, taskOptions(PLAN_FIELDS)],
    returns: PLAN_TYPE,
    permission: null,
    example: "dev.fw.plan('new.bin')",
    view: 'burnPlan',
    run: async (context, file: string, options: BurnOptions = {}) =>
      (await prepareBurn(context, file, options)).plan,
  }),

  burn: task({
    summary: "Burns an image to the slot that is not in use, and keeps the card's identity.",
    details:
      "An archive gives the image for the card's PSID. After any failure, the hint says which image will boot.",
    parameters: [image, burnOptions],
    returns: RESULT_TYPE,
    permission: 'flash',
    example: "dev.fw.burn('new.bin')",
    view: 'burnResult',
    run: async (context, file: string, options: BurnOptions = {}) =>
      carryOut(context, file, await prepareBurn(context, file, options), options),
  }),

  backup: task({
    summary: "Saves the card's image, identity and VPD in one file.",
    parameters: [
      {
        name: 'file',
        summary: 'A new file, by custom ending in .mftbackup.',
        type: types.outputPath,
      },
      routeOptions,
    ],
    returns:
      '{ file: string; bytes: number; version: number; taken: string; device: string; chip: string; firmwareVersion: string | null; psid: string | null; ' +
      'guids: string[]; macs: string[]; vpd: string | null; isPayload: boolean }',
    permission: null,
    example: "dev.fw.backup('before.mftbackup')",
    run: backup,
  }),

  restore: task({
    summary: 'Puts a backup back, even on a card in recovery mode.',
    details: 'It is failsafe if the card still has an image and its identity.',
    parameters: [
      { name: 'file', summary: 'What backup wrote.', type: types.inputPath },
      taskOptions({ ...WRITE_FIELDS, ...CONSENT_FIELDS }),
    ],
    returns: RESULT_TYPE,
    permission: 'flash',
    example: "dev.fw.restore('card.mftbackup')",
    view: 'burnResult',
    run: restore,
  }),

  softReset: call({
    summary:
      'Asks an unmanaged switch to reset itself, in-band. Returns the seconds until it does.',
    parameters: [],
    returns: 'number',
    permission: 'write',
    example: "open('lid-3').fw.softReset()",
    run(context): number {
      const { kind, name } = context.identity().chip;
      const node = context.need('fabricNode');
      if (kind === 'switch') return node.softReset();
      throw new MftshError(
        'unsupported',
        `only a switch can be reset in-band, and this is a ${name}`,
      );
    },
  }),
};
