// flint's commands that change part of an image, and those of secure host.
import { expandHome, parseChoice, usageError } from '../../contract/index.js';
import { readVpdFile } from '../edit-operations.js';
import type { Facts } from '../image/facts.js';
import { readRomFile, romText } from '../image/rom.js';
import { givesUids } from '../image/uids.js';
import type { EditOptions } from '../options.js';
import { UID_FLAGS, routeOptionsOf, uidOptionsOf, writeOptionsOf } from './flags.js';
import { type Invocation, type Verb, isLaterThanFs2, nearestWord } from './verb.js';

const editOptionsOf = ({ flags, output }: Invocation): EditOptions => ({
  ...writeOptionsOf(flags),
  output,
});

function done({ dialogue, output }: Invocation, facts: Facts, deed: string): void {
  dialogue.result(
    facts,
    `${deed} - OK`,
    ...(output === undefined
      ? ['-I- To load the change, reset the device or reboot the machine.']
      : []),
  );
}

async function setGuids(invocation: Invocation, factory: boolean): Promise<void> {
  const { dev, flags, operands, dialogue, output } = invocation;
  const word = operands.at(0);
  const given = uidOptionsOf(flags);
  if (word !== undefined && word !== 'nocrc')
    throw usageError(`sg takes "nocrc", not "${word}"`, { hint: nearestWord(word, ['nocrc']) });
  if (!givesUids(given)) throw usageError('Give -guid, -guids, -mac, -macs, -uid or -uids');
  const { format, blankGuids, guids, macs } = await dev.fw.query(routeOptionsOf(flags));
  const asked = Object.entries<string | readonly string[] | undefined>({ ...given })
    .flatMap(([name, value]) => (value === undefined ? [] : `-${name} ${[value].flat().join(' ')}`))
    .join(' ');
  const question = [
    `    You are about to change the Guids/Macs/Uids on the ${output === undefined ? 'device' : 'image'}:`,
    `        Current values: ${[...guids, ...macs].join(' ')}`,
    `        New values:     ${asked}`,
  ];
  await dialogue.consent(
    `set the ${factory ? 'manufacturing ' : ''}GUIDs and MACs in its flash: ${asked}`,
    format === 'FS2' && !factory && !blankGuids ? question : [],
  );
  done(
    invocation,
    await dev.fw.setGuids({
      ...editOptionsOf(invocation),
      ...given,
      factory,
      crc: word === undefined,
    }),
    'Setting the GUIDs',
  );
}

/** A key that is being set is asked for twice, since a slip would lock its owner out. */
async function keyOf(
  { dialogue: { host } }: Invocation,
  given: string | undefined,
  isNew: boolean,
): Promise<string> {
  if (given !== undefined) return given;
  const key = (await host.askSecret('Enter Key: ')).trim();
  if (isNew && (await host.askSecret('Verify Key: ')).trim() !== key)
    throw usageError('The two keys differ');
  return key;
}

async function lockWithKey(invocation: Invocation, given: string | undefined): Promise<void> {
  invocation.dev.fw.lock(await keyOf(invocation, given, true));
  invocation.dialogue.result(
    { locked: true },
    '-I- Secure Host was enabled successfully on the device.',
  );
}

export const EDIT_VERBS: Verb[] = [
  {
    names: ['sg'],
    operands: '[nocrc]',
    summary: 'Set the GUIDs and MACs.',
    on: 'card or file',
    writes: true,
    flags: Object.keys(UID_FLAGS),
    run: (invocation) => setGuids(invocation, false),
  },
  {
    names: ['smg'],
    summary: 'Set the manufacturing GUIDs (FS3, FS4).',
    on: 'card or file',
    writes: true,
    flags: Object.keys(UID_FLAGS),
    run: (invocation) => setGuids(invocation, true),
  },
  {
    names: ['sv'],
    summary: 'Set the VSD to that of -vsd.',
    on: 'card or file',
    writes: true,
    flags: ['vsd'],
    async run(invocation) {
      const { dev, flags, dialogue } = invocation;
      if (flags.vsd === undefined) throw usageError('sv needs -vsd');
      await dialogue.consent(`set the VSD in its flash to "${flags.vsd}"`);
      done(
        invocation,
        await dev.fw.setVsd(flags.vsd, editOptionsOf(invocation)),
        'Setting the VSD',
      );
    },
  },
  {
    names: ['set_vpd'],
    operands: 'FILE',
    summary: 'Set the read-only VPD (FS3, FS4).',
    on: 'card or file',
    writes: true,
    async run(invocation) {
      const [file = ''] = invocation.operands;
      // A bad file is refused before the question.
      readVpdFile(expandHome(file));
      await invocation.dialogue.consent(`replace the read-only VPD in its flash with ${file}`);
      done(
        invocation,
        await invocation.dev.fw.setVpd(file, editOptionsOf(invocation)),
        'Setting the VPD',
      );
    },
  },
  {
    names: ['brom'],
    operands: 'FILE',
    summary: 'Add or replace the expansion ROM.',
    on: 'card or file',
    writes: true,
    flags: ['allow_rom_change'],
    async run(invocation) {
      const {
        dev,
        flags,
        operands: [file = ''],
        dialogue,
      } = invocation;
      const roms = (facts: Facts): string => facts.roms?.map(romText).join(', ') || 'N/A';
      dialogue.say(
        `    Current ROM info on flash: ${roms(await dev.fw.query(routeOptionsOf(flags)))}`,
      );
      // A bad file is refused before the question.
      readRomFile(expandHome(file));
      await dialogue.consent(`burn the expansion ROM ${file} to its flash`);
      const facts = await dev.fw.setRom(file, {
        ...editOptionsOf(invocation),
        allowRomChange: flags.allow_rom_change,
      });
      dialogue.say(`    New ROM info:              ${roms(facts)}`);
      done(invocation, facts, 'Burning ROM image');
    },
  },
  {
    names: ['drom'],
    summary: 'Remove the expansion ROM.',
    on: 'card or file',
    writes: true,
    flags: ['allow_rom_change'],
    async run(invocation) {
      const options = {
        ...editOptionsOf(invocation),
        allowRomChange: invocation.flags.allow_rom_change,
      };
      await invocation.dialogue.consent('remove the expansion ROM from its flash');
      done(invocation, await invocation.dev.fw.removeRom(options), 'Removing ROM image');
    },
  },
  {
    names: ['set_key'],
    operands: '[KEY]',
    summary: 'Set the secure-host key.',
    on: 'card or file',
    writes: true,
    async run(invocation) {
      const key = await keyOf(invocation, invocation.operands[0], true);
      await invocation.dialogue.consent('set its secure-host key');
      if (isLaterThanFs2(invocation.dev)) return lockWithKey(invocation, key);
      const facts = await invocation.dev.fw.setKey(key, editOptionsOf(invocation));
      done(invocation, facts, 'Setting the HW Key');
    },
  },
  {
    names: ['hw_access'],
    operands: 'enable|disable [KEY]',
    summary: 'Unlock or lock the card by secure host.',
    on: 'card',
    writes: true,
    async run(invocation) {
      const {
        dev,
        operands: [word = '', given],
        dialogue,
      } = invocation;
      const locks = parseChoice(word, 'operation', ['enable', 'disable']) === 'disable';
      if (locks && isLaterThanFs2(dev)) return lockWithKey(invocation, given);
      if (locks) dev.fw.lock(given);
      else dev.fw.unlock(await keyOf(invocation, given, false));
      dialogue.result({ locked: locks }, `-I- HW access is ${word}d.`);
    },
  },
];
