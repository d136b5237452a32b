// The operations of dev.fw that change part of an image, on a card or in a file.
import {
  MftshError,
  type TaskContext,
  type ValueOf,
  call,
  readUserFile,
  replaceFile,
  task,
  taskOptions,
  types,
} from '../contract/index.js';
import { applyEdit } from './apply-edit.js';
import { isEthernetOnly, refuseClashes, withGivenRom, withIdentity } from './burn/carry-over.js';
import { controlledFacts, isControlled, setBases } from './controlled/query.js';
import { assemble, striped } from './extents.js';
import {
  withDeviceUids,
  withFactoryUids,
  withFs2Uids,
  withKey,
  withRom,
  withVpd,
  withVsd,
} from './image/edit.js';
import { type Facts, compareVersions, factsOf } from './image/facts.js';
import { hasBlankGuids } from './image/fs2.js';
import { type Image, sectionNamed } from './image/model.js';
import { checkWhole, fileOf, refuseEncrypted } from './image/read.js';
import { ROM_SECTIONS, readRomFile, romsIn } from './image/rom.js';
import { chooseBases, chooseFs2Uids, fs2Uids, givesUids } from './image/uids.js';
import { readSubject } from './inspect.js';
import {
  CHANGE_FIELDS,
  type EditOptions,
  OUTPUT_FIELD,
  ROUTE_FIELDS,
  UID_FIELDS,
  WRITE_FIELDS,
  editOptions,
  vsdText,
} from './options.js';
import { checkUnlocked, keyValue, setLock } from './secure-host.js';
import { FACTS_TYPE } from './views.js';

const MAX_VPD_BYTES = 1 << 15;
const FIRST_TO_TAKE_A_ROM = '2.6.1410';

const guidOptions = taskOptions({
  ...UID_FIELDS,
  factory: { type: types.flag, summary: 'FS3, FS4: set those of MFG_INFO.' },
  crc: { type: types.flag, summary: 'False leaves the whole-image CRC of a blank FS2 card unset.' },
  ...OUTPUT_FIELD,
  ...WRITE_FIELDS,
});
const romOptions = taskOptions({
  allowRomChange: {
    type: types.flag,
    summary:
      'Change a ROM that a product version ties to its firmware, or that is for another device.',
  },
  ...OUTPUT_FIELD,
  ...WRITE_FIELDS,
});
const saveOptions = taskOptions({
  ...CHANGE_FIELDS,
  vpd: { type: types.inputPath, summary: 'FS3, FS4: the read-only VPD, in binary.' },
  factory: { type: types.flag, summary: 'FS3, FS4: the GUIDs go into MFG_INFO too.' },
  striped: {
    type: types.flag,
    summary: 'FS2: lay the file out as the flash is, for an outside programmer.',
  },
  ...ROUTE_FIELDS,
});
const key = { name: 'key', summary: 'Up to 16 hex digits.', type: types.accessKey };
const EDIT = { returns: FACTS_TYPE, permission: null, view: 'firmware' } as const;
const ON_A_CARD = 'On a card it needs the flash permission.';
const refuse = (problem: string, hint?: string): MftshError =>
  new MftshError('bad-argument', problem, { hint });

export function readVpdFile(path: string): Buffer {
  const vpd = readUserFile(path, 'the VPD', 1 << 20);
  if (vpd.length % 4 === 0 && vpd.length <= MAX_VPD_BYTES && vpd[0] === 0x82) return vpd;
  throw new MftshError(
    'bad-file',
    `${path} is no binary VPD: that starts with tag 0x82, and is a multiple of 4 bytes up to 32 KiB`,
  );
}

async function setGuids(
  context: TaskContext,
  options: ValueOf<typeof guidOptions> = {},
): Promise<Facts> {
  const { factory, crc = true } = options;
  if (!givesUids(options)) throw refuse('no GUID, MAC or UID is given');
  if (
    !context.offers('savedImage') &&
    !factory &&
    crc &&
    options.output === undefined &&
    isControlled(context, options)
  ) {
    const [guid, mac] = chooseBases(options, false);
    context.authorize('flash', 'setting the GUIDs');
    checkUnlocked(context);
    setBases(context.need('registers'), guid, mac);
    return controlledFacts(context);
  }
  function apply(image: Image): Image {
    const isBlank = hasBlankGuids(image);
    if (!crc && !(isBlank && image.medium.kind === 'flash'))
      throw refuse('only a card with blank FS2 GUIDs can leave its CRC unset');
    if (image.format !== 'FS2') return (factory ? withFactoryUids : withDeviceUids)(image, options);
    if (factory) throw refuse('an FS2 image has no manufacturing GUIDs');
    const own = fs2Uids(image);
    const uids = chooseFs2Uids(
      options,
      own.length,
      isBlank ? [] : own,
      isEthernetOnly(factsOf(image)) ? own : undefined,
    );
    if (!uids) throw refuse('the GUIDs are blank, so they must be given too');
    return withFs2Uids(image, uids);
  }
  return applyEdit(
    context,
    { changes: 'device data', apply, needsGateway: true, fillsBlanks: { crc } },
    options,
  );
}

function changeRom(
  context: TaskContext,
  rom: Buffer | null,
  options: ValueOf<typeof romOptions> = {},
): Promise<Facts> {
  function apply(image: Image): Image {
    const { productVersion, version, deviceId } = factsOf(image);
    const hasOne = sectionNamed(image, ...ROM_SECTIONS) !== undefined;
    const stranger = romsIn(rom ?? Buffer.alloc(0)).find(
      (each) => each.deviceId !== null && deviceId && each.deviceId !== deviceId,
    );
    const objection = productVersion
      ? `product version ${productVersion} ties the ROM to this firmware`
      : stranger && `the ROM is for device ${stranger.deviceId ?? 0}, not ${deviceId ?? 0}`;
    if (!rom && !hasOne) throw new MftshError('unsupported', `${image.medium.name} holds no ROM`);
    if (objection && !options.allowRomChange)
      throw new MftshError('wrong-image', objection, { hint: '-allow_rom_change overrides that.' });
    if (
      (!rom || !hasOne) &&
      version?.startsWith('2.') &&
      compareVersions(version, FIRST_TO_TAKE_A_ROM) < 0
    ) {
      throw new MftshError(
        'unsupported',
        `firmware before ${FIRST_TO_TAKE_A_ROM} cannot gain or lose a ROM`,
      );
    }
    return withRom(image, rom);
  }
  return applyEdit(context, { changes: 'firmware', apply }, options);
}

async function save(
  context: TaskContext,
  file: string,
  options: ValueOf<typeof saveOptions> = {},
): Promise<{ file: string; bytes: number }> {
  const found = await readSubject(context, options, 'all');
  refuseEncrypted(found, 'copy');
  refuseClashes(found.format, options);
  checkWhole(found);
  if (found.medium.kind === 'payload')
    context.warn('this is an update payload, with no device data: flint cannot read it');
  let image = withIdentity(withGivenRom(found, options), found, options, true);
  if (options.factory && image.format !== 'FS2') image = withFactoryUids(image, options);
  if (options.vpd !== undefined) image = withVpd(image, readVpdFile(options.vpd));
  const data = assemble(
    striped({ address: 0, data: fileOf(image) }, 0, options.striped ? image.slotBytes : null),
  );
  replaceFile(file, data);
  return { file, bytes: data.length };
}

export const editOperations = {
  save: task({
    summary: 'Writes the image to a .bin file, with any changes that the options ask for.',
    parameters: [
      { name: 'file', summary: 'It is replaced if it exists.', type: types.outputPath },
      saveOptions,
    ],
    returns: '{ file: string; bytes: number }',
    permission: null,
    example: "dev.fw.save('image.bin')",
    run: save,
  }),

  setGuids: task({
    summary: 'Sets the GUIDs and MACs.',
    details: `${ON_A_CARD} They take effect at the next reset.`,
    parameters: [guidOptions],
    ...EDIT,
    example: "dev.allow('flash'), dev.fw.setGuids({ uid: '0002c90300001000' })",
    run: setGuids,
  }),

  setVsd: task({
    summary: 'Sets the vendor-specific text.',
    details: ON_A_CARD,
    parameters: [{ name: 'text', summary: 'Up to 208 characters.', type: vsdText }, editOptions],
    ...EDIT,
    example: "dev.allow('flash'), dev.fw.setVsd('rack 12')",
    run: (context, text: string, options?: EditOptions) =>
      applyEdit(
        context,
        { changes: 'device data', apply: (image) => withVsd(image, text) },
        options,
      ),
  }),

  setVpd: task({
    summary: 'Replaces the read-only VPD in the device data of FS3 or FS4.',
    details: `${ON_A_CARD} It is not safe against a power cut.`,
    parameters: [{ name: 'file', summary: 'Binary VPD.', type: types.inputPath }, editOptions],
    ...EDIT,
    example: "dev.allow('flash'), dev.fw.setVpd('vpd.bin')",
    async run(context, file: string, options?: EditOptions) {
      const vpd = readVpdFile(file);
      return applyEdit(
        context,
        { changes: 'device data', apply: (image) => withVpd(image, vpd), needsGateway: true },
        options,
      );
    },
  }),

  setRom: task({
    summary: 'Adds or replaces the expansion ROM.',
    details: `${ON_A_CARD} The image is burnt again, to the other slot.`,
    parameters: [{ name: 'file', summary: 'An .mrom file.', type: types.inputPath }, romOptions],
    ...EDIT,
    example: "dev.allow('flash'), dev.fw.setRom('boot.mrom')",
    run: async (context, file: string, options?: ValueOf<typeof romOptions>) =>
      changeRom(context, readRomFile(file), options),
  }),

  removeRom: task({
    summary: 'Takes the expansion ROM out.',
    details: ON_A_CARD,
    parameters: [romOptions],
    ...EDIT,
    example: "openImage('with-rom.bin').fw.removeRom({ output: 'bare.bin' })",
    run: (context, options?: ValueOf<typeof romOptions>) => changeRom(context, null, options),
  }),

  setKey: task({
    summary: 'Puts a secure-host key in an FS2 image. From its next reset the card is locked.',
    details: `${ON_A_CARD} A lost key can be cleared only from recovery mode. A key of 0 is none.`,
    parameters: [key, editOptions],
    ...EDIT,
    example: "openImage('cx3.bin').fw.setKey('22062011', { output: 'keyed.bin' })",
    run(context, given: string, options?: EditOptions) {
      function apply(image: Image): Image {
        if (image.format === 'FS2') return withKey(image, keyValue(given));
        throw new MftshError('unsupported', `an ${image.format} image holds no key`, {
          hint: 'dev.fw.lock(KEY) locks such a card.',
        });
      }
      return applyEdit(context, { changes: 'firmware', apply }, options);
    },
  }),

  lock: call({
    summary: 'Disables hardware access by secure host.',
    details: 'ConnectX-3 uses the key in its image. Later cards take one here.',
    parameters: [{ ...key, optional: true }],
    returns: 'void',
    permission: 'flash',
    example: "dev.fw.lock('22062011')",
    run: (context, given?: string) => setLock(context, true, given),
  }),

  unlock: call({
    summary: 'Enables hardware access again.',
    details: 'A locked ConnectX-3 does not open, so unlock that with "flint hw_access enable".',
    parameters: [key],
    returns: 'void',
    permission: 'flash',
    example: "dev.fw.unlock('22062011')",
    run: (context, given: string) => setLock(context, false, given),
  }),
};
