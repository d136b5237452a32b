import {
  type Command,
  type CommandHost,
  parseCommandLine,
  usageError,
} from '../../contract/index.js';
import { Dialogue } from './dialogue.js';
import { EDIT_VERBS } from './edit-verbs.js';
import {
  FLINT_FLAGS,
  type FlintFlags,
  ROUTE_FLAGS,
  flagNames,
  joinLists,
  routeOptionsOf,
} from './flags.js';
import { FLASH_VERBS } from './flash-verbs.js';
import { IMAGE_VERBS } from './image-verbs.js';
import { type Verb, nearestWord } from './verb.js';

export const VERBS = [...IMAGE_VERBS, ...EDIT_VERBS, ...FLASH_VERBS];
const EVERYWHERE = ['device', 'image', 'yes', 'no', 'log', 'silent'];

const USAGE = `[-d DEVICE] [-i IMAGE] [SWITCH]... COMMAND [ARGUMENT]...

An image is a .bin, .zip, .xz, .mfa, .mfa2 or a backup. -hh lists the switches.
${VERBS.map(({ names, operands = '', summary }) => `  ${`${names.join(', ')} ${operands}`.padEnd(31)}${summary}`).join('\n')}`;

const SWITCHES = `  -y, -no                        Answer every question so.
  -s, -log FILE                  Show no progress; add what is said to FILE.
  --dry-run                      Stop a burn or restore after its plan.
  --psid PSID                    The board to take from an archive.
  -striped_image                 The FS2 file is laid out as the flash is.
  -guid G, -guids G G G G        The base GUID; or node, port 1, port 2 and system.
  -mac M, -macs M M              The base MAC; or both.
  -uid U, -uids U...             One base for all; or the 29 of BridgeX.
  -vsd TEXT, -blank_guids        Burn this VSD; burn no GUIDs, for sg to set.
  -use_image_guids, _ps, _rom    Take the GUIDs, VSD or ROM from the image.
  -use_dev_rom                   Keep the card's ROM.
  -allow_psid_change             Burn another board's image.
  -allow_rom_change              Change a ROM that is tied to its firmware.
  -no_devid_check                Burn another chip's image.
  -nofs, -ignore_dev_data        Burn with no fallback; overwrite the device data too.
  -dual_image                    Burn both FS2 slots.
  -qq, -no_flash_verify          Check no CRC in a query; skip the read-back.
  -flashed_version               Query only the version on the flash.
  -ocr, -use_fw, -no_fw_ctrl     Force the gateway; force firmware; keep the update from it.
  -banks N, -flash_params T,L,N  How many flash parts; or their type, log2 size and number.
  -i2c_secondary ADDRESS         The chip's address on an I2C bus.
  -clear_semaphore               Free the flash locks, whoever holds them. Takes no command.`;

const CLEAR_SEMAPHORE: Verb = {
  names: ['-clear_semaphore'],
  summary: '',
  on: 'card',
  writes: true,
  flags: ['clear_semaphore'],
  run({ dev, flags, dialogue }) {
    dev.flash.clearSemaphores(routeOptionsOf(flags));
    dialogue.result({ cleared: true });
  },
};

function chooseVerb(word: string | undefined, flags: FlintFlags): Verb {
  if (flags.clear_semaphore && word !== undefined)
    throw usageError('No command is allowed with -clear_semaphore');
  const verb = flags.clear_semaphore
    ? CLEAR_SEMAPHORE
    : VERBS.find(({ names }) => names.includes(word ?? ''));
  if (verb) return verb;
  if (word === undefined) throw usageError('No command is given');
  throw usageError(`Unknown command: ${word}`, {
    hint: nearestWord(
      word,
      VERBS.flatMap(({ names }) => names),
    ),
  });
}

function checkOperands(
  { names: [name], operands: form = '' }: Verb,
  operands: readonly string[],
): void {
  const words = form.split(' ').filter(Boolean);
  const least = words.filter((word) => !word.startsWith('[')).length;
  if (operands.length >= least && (operands.length <= words.length || form.endsWith('...'))) return;
  throw usageError(`${name ?? ''} takes ${form || 'no argument'}`);
}

async function runVerb(
  verb: Verb,
  flags: FlintFlags,
  operands: string[],
  host: CommandHost,
  words: string[],
): Promise<void> {
  const { device, image } = flags;
  const name = verb.names[0] ?? '';
  const onFile =
    verb.on === 'file' ||
    (verb.on !== 'card' &&
      verb.on !== 'card and file' &&
      image !== undefined &&
      device === undefined);
  if (image === undefined && (verb.on === 'file' || verb.on === 'card and file'))
    throw usageError(`${name} needs an image: give it with -i`);
  if (image !== undefined && verb.on === 'card')
    throw usageError(`${name} takes a device, and no image`);
  if (
    image !== undefined &&
    device !== undefined &&
    (verb.on === 'file' || verb.on === 'card or file')
  )
    throw usageError(`${name} takes -d or -i, but not both`);
  const heeded = [
    ...EVERYWHERE,
    ...(verb.flags ?? []),
    ...(onFile ? [] : [...Object.keys(ROUTE_FLAGS), ...(verb.writes ? ['no_flash_verify'] : [])]),
    ...(image === undefined && verb.on !== 'any' ? [] : ['psid', 'striped_image']),
  ];
  const idle = Object.keys(flags).find((flag) => !heeded.includes(flag));
  if (idle) throw usageError(`-${idle} has no effect on ${name}${onFile ? ' of a file' : ''}`);

  const dialogue = new Dialogue(host, flags);
  await dialogue.logging(words, async () => {
    const dev = onFile
      ? host.openWith('openImage', image, { psid: flags.psid, striped: flags.striped_image })
      : dialogue.openCard(device, verb.writes ?? false, name === 'hw_access');
    await verb.run({
      dev,
      image: onFile ? '' : (image ?? ''),
      output: onFile ? image : undefined,
      flags,
      operands,
      dialogue,
    });
  });
}

export const flintCommand: Command = {
  name: 'flint',
  aliases: ['mstflint'],
  summary: 'Queries, verifies, edits and burns firmware.',
  usage: USAGE,
  get moreFlags(): string[] {
    return flagNames(FLINT_FLAGS);
  },
  exitCodes: { 'not-newer': 7 },
  suggest: (words) =>
    /^--?(d|dev|device)$/.test(words.at(-1) ?? '')
      ? undefined
      : VERBS.flatMap(({ names }) => names.slice(0, 1)),
  async run(args, host): Promise<void> {
    const {
      flags,
      operands: [word, ...operands],
    } = parseCommandLine(joinLists(args), FLINT_FLAGS);
    if (flags.hh) {
      host.heading(`  flint ${USAGE}\n\n${SWITCHES}`);
      return;
    }
    const verb = chooseVerb(word, flags);
    checkOperands(verb, operands);
    // A key is not for the log.
    const words = /key|hw_access/.test(verb.names.join()) ? [...verb.names] : [...args];
    await runVerb(verb, flags, operands, host, ['flint', ...words]);
  },
};
