// flint's commands that treat the flash as plain bytes.
import {
  Maker,
  MftshError,
  hex,
  hexDword,
  parseNumber,
  readUserFile,
  replaceFile,
  swapBytes,
  toBytes,
  toDwords,
  usageError,
} from '../../contract/index.js';
import { MAX_IMAGE_BYTES } from '../archive/archive.js';
import { protectionText } from '../flash/flash.js';
import { magicOf } from '../image/model.js';
import { routeOptionsOf, writeOptionsOf } from './flags.js';
import { saved } from './image-verbs.js';
import { type Invocation, type Verb, isLaterThanFs2, nearestWord } from './verb.js';

/** flint's numbers for programming by the page and by the byte. */
const CommandSet = { spi: 0x80, sst: 0x81 };

function dwordMultiple(text: string | undefined, what: string): number {
  const value = parseNumber(text ?? '', what);
  if (value % 4 !== 0) throw usageError(`Bad ${what}: ${hex(value)} is not a multiple of 4`);
  return value;
}

async function writeDwords(
  { dev, flags, dialogue }: Invocation,
  addressText: string | undefined,
  values: readonly string[],
  erase: boolean,
): Promise<void> {
  const address = dwordMultiple(addressText, 'address');
  const data = toBytes(values.map((text) => parseNumber(text, 'data')));
  await dialogue.consent(`write ${data.length} bytes to its flash at ${hex(address)}`);
  await dev.flash.write(address, data, { ...writeOptionsOf(flags), erase });
  dialogue.result({ address, bytes: data.length });
}

function hardwareQuery({ dev, flags, dialogue }: Invocation): void {
  const flash = dev.flash.info(routeOptionsOf(flags));
  const protection = dev.flash.protection(routeOptionsOf(flags));
  const { hardwareId, revision } = dev.info;
  const rows = (values: Record<string, string | number>): string[] =>
    Object.entries(values).map(([label, value]) => `  ${label.padEnd(24)}${value}`);
  dialogue.result(
    { hardwareId, revision, ...flash, protection },
    'HW Info:',
    ...rows({ HwDevId: hardwareId ?? 0, HwRevId: hex(revision ?? 0) }),
    'Flash Info:',
    ...rows({
      Type: flash.type,
      TotalSize: hex(flash.sizeBytes),
      Banks: hex(flash.banks),
      SectorSize: hex(flash.sectorBytes),
      WriteBlockSize: hex(flash.blockBytes),
      CmdSet: hex(flash.jedecId >> 16 === Maker.sst ? CommandSet.sst : CommandSet.spi),
      ...Object.fromEntries(
        protection.map((each) => [`Flash${each.bank}.WriteProtected`, protectionText(each)]),
      ),
      JEDEC_ID: hex(swapBytes(flash.jedecId) >>> 8, 6),
    }),
  );
}

async function hardwareSet(
  { dev, flags, dialogue }: Invocation,
  assignment: string,
): Promise<void> {
  const [, bank, side, count = '0', small] =
    /^Flash(\d)\.WriteProtected=(?:Disabled|(Top|Bottom),(\d+)-(Sub)?Sectors)$/i.exec(assignment) ??
    [];
  if (bank === undefined)
    throw usageError(
      'hw set takes only FlashN.WriteProtected=Disabled, or =Top|Bottom,COUNT-Sectors|SubSectors',
    );
  const wanted = {
    bank: Number(bank),
    side: side?.toLowerCase() === 'bottom' ? 'bottom' : 'top',
    unit: small ? 'subsectors' : 'sectors',
  } as const;
  await dialogue.consent(`set ${assignment} on its flash`);
  dialogue.result(await dev.flash.protect(Number(count), { ...routeOptionsOf(flags), ...wanted }));
}

async function burnBlock({ dev, image, flags, dialogue }: Invocation): Promise<void> {
  const data = readUserFile(image, 'the image', MAX_IMAGE_BYTES);
  const isLater =
    data.subarray(0, 16).equals(magicOf('FS4')) ||
    (data.subarray(0, 16).equals(magicOf('FS3')) && data[0x24] === 3);
  if (isLater || isLaterThanFs2(dev))
    throw new MftshError('unsupported', 'bb is for FS2 only: it would overwrite the device data', {
      hint: 'Use burn, or restore.',
    });
  await dialogue.consent(`write ${image} over the start of its flash`, [
    'Block burn: the file goes to the flash as it is, with no check. No GUID or VSD is kept.',
    'It is not failsafe: if it fails, the card may not boot.',
  ]);
  await dev.flash.write(0, data, writeOptionsOf(flags));
  dialogue.result({ address: 0, bytes: data.length }, `-I- ${data.length} bytes are written.`);
}

export const FLASH_VERBS: Verb[] = [
  {
    names: ['hw'],
    operands: 'query|set [SETTING]',
    summary: 'Show the flash part, or set its write protection.',
    on: 'card',
    async run(invocation) {
      const [word, assignment] = invocation.operands;
      if (word === 'query' && assignment === undefined) {
        hardwareQuery(invocation);
        return;
      }
      if (word !== 'set')
        throw usageError('hw takes "query", or "set" and a setting', {
          hint: nearestWord(word ?? '', ['query', 'set']),
        });
      invocation.dev.allow('flash');
      await hardwareSet(invocation, assignment ?? '');
    },
  },
  { names: ['cfi'], summary: 'The same as hw query.', on: 'card', run: hardwareQuery },
  {
    names: ['bb'],
    summary: 'Write the file to the flash as it is (FS2).',
    on: 'card and file',
    writes: true,
    run: burnBlock,
  },
  {
    names: ['erase', 'e'],
    operands: 'ADDRESS',
    summary: 'Erase the sector that holds ADDRESS.',
    on: 'card',
    writes: true,
    async run({ dev, flags, operands: [text = ''], dialogue }) {
      const [address, options] = [parseNumber(text, 'address'), writeOptionsOf(flags)];
      await dialogue.consent(`erase the sector of its flash that holds ${hex(address)}`);
      dialogue.result(await dev.flash.erase(address, options));
    },
  },
  {
    names: ['rw'],
    operands: 'ADDRESS',
    summary: 'Read a dword.',
    on: 'card or file',
    async run({ dev, flags, operands: [text], dialogue }) {
      const address = dwordMultiple(text, 'address');
      const value = (await dev.flash.read(address, 4, routeOptionsOf(flags))).readUInt32BE();
      dialogue.result({ address, value }, hexDword(value));
    },
  },
  {
    names: ['rb'],
    operands: 'ADDRESS SIZE [FILE]',
    summary: 'Read a block.',
    on: 'card or file',
    async run(invocation) {
      const {
        dev,
        flags,
        operands: [text, size, file],
        dialogue,
      } = invocation;
      const address = dwordMultiple(text, 'address');
      const data = await dev.flash.read(
        address,
        dwordMultiple(size, 'size'),
        routeOptionsOf(flags),
      );
      if (file === undefined) {
        dialogue.result(
          { address, data },
          Array.from(toDwords(data), (dword) => `${hexDword(dword)} `).join(''),
        );
        return;
      }
      replaceFile(file, data);
      saved(invocation, file, data.length);
    },
  },
  {
    names: ['ww'],
    operands: 'ADDRESS DATA',
    summary: 'Write a dword, keeping the rest of its sector.',
    on: 'card',
    writes: true,
    run: (invocation) =>
      writeDwords(invocation, invocation.operands[0], invocation.operands.slice(1), true),
  },
  {
    names: ['wwne'],
    operands: 'ADDRESS DATA',
    summary: 'Write a dword with no erase.',
    on: 'card',
    writes: true,
    run: (invocation) =>
      writeDwords(invocation, invocation.operands[0], invocation.operands.slice(1), false),
  },
  {
    names: ['wbne'],
    operands: 'ADDRESS SIZE DATA...',
    summary: 'Write dwords with no erase.',
    on: 'card',
    writes: true,
    run(invocation) {
      const [address, size, ...values] = invocation.operands;
      if (dwordMultiple(size, 'size') !== values.length * 4)
        throw usageError(`The size is ${size ?? ''} bytes, but ${values.length} dwords follow`);
      return writeDwords(invocation, address, values, false);
    },
  },
];
