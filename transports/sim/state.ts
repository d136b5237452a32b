// The folder of `state=DIR`, which keeps a card between runs. docs/simulator.md gives the format.
import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import * as v from 'valibot';
import { MftshError, messageOf } from '../core/errors.js';
import { naming } from '../core/write-all.js';
import { readUserFile, readUserText } from '../file/read-file.js';
import { replaceFiles } from '../file/replace-file.js';
import type { Card } from './card/card.js';
import { fittedModules, memoriesOf } from './card/modules.js';
import { bootImage } from './images/boot-rom.js';
import { isFlashSize, largestFlash } from './images/initial-flash.js';
import type { CardSpec } from './spec.js';

const FORMAT = 'mftsh-sim-card';
const VERSION = 1;
const MAX_STATE_BYTES = 64 << 20;

const dword = v.pipe(v.number(), v.integer(), v.minValue(0), v.maxValue(0xffffffff));
const hexText = v.pipe(v.string(), v.regex(/^[\da-f]+$/));
const SavedCard = v.object({
  format: v.literal(FORMAT),
  version: v.literal(VERSION, 'it was written by a newer mftsh'),
  chip: v.string(),
  semaphores: v.record(v.string(), dword),
  trace: v.object({ mask: dword, level: dword }),
  cr: v.array(v.tuple([dword, dword])),
  running: v.optional(
    v.nullable(
      v.object({
        version: v.tuple([dword, dword, dword]),
        psid: v.string(),
        update: v.picklist(['legacy', 'mcc', 'secure']),
        slot: dword,
        key: hexText,
      }),
    ),
  ),
  settings: v.optional(v.object({ baseIds: v.nullable(hexText), lockedWith: v.nullable(hexText) })),
  flashStatus: v.optional(v.array(dword)),
  vpd: v.optional(hexText),
  modules: v.optional(v.record(v.string(), hexText)),
});
type SavedCard = v.InferOutput<typeof SavedCard>;

const cardFile = (folder: string): string => join(folder, 'card.json');
const flashFile = (folder: string): string => join(folder, 'flash.bin');

function readSavedCard(path: string): SavedCard {
  const text = readUserText(path, 'the card state', MAX_STATE_BYTES);
  try {
    return v.parse(SavedCard, JSON.parse(text));
  } catch (cause) {
    throw new MftshError('bad-file', `${path} is not a saved card: ${messageOf(cause)}`, { cause });
  }
}

export function savedFlash(spec: CardSpec): Buffer | undefined {
  const { stateFolder } = spec;
  if (stateFolder === undefined || !existsSync(flashFile(stateFolder))) return undefined;
  const path = flashFile(stateFolder);
  const flash = readUserFile(path, 'the saved flash', largestFlash(spec));
  if (isFlashSize(spec, flash.length)) return flash;
  throw new MftshError('bad-file', `${path} has ${flash.length} bytes, which is no flash's size`);
}

export function restoreCard(card: Card, folder: string): void {
  if (!existsSync(cardFile(folder))) {
    saveCard(card, folder);
    return;
  }
  const saved = readSavedCard(cardFile(folder));
  if (saved.chip !== card.spec.chip.key) {
    throw new MftshError(
      'bad-file',
      `${folder} holds a ${saved.chip}, not a ${card.spec.chip.key}`,
      {
        hint: 'Give each card its own state folder.',
      },
    );
  }
  // A name with "-recovery" stands for the jumper that keeps a card from booting.
  if (saved.running !== undefined && !card.spec.recovery)
    card.run(saved.running ?? bootImage(card.flash.contents, card.spec.chip));
  Object.assign(card.settings, saved.settings);
  card.vpd.bytes.write(saved.vpd ?? '', 'hex');
  for (const [name, bytes] of memoriesOf(card.modules))
    bytes.write(saved.modules?.[name] ?? '', 'hex');
  card.flash.banks.forEach(
    (bank, index) => (bank.status = saved.flashStatus?.[index] ?? bank.status),
  );
  for (const [name, value] of Object.entries(saved.semaphores)) card.semaphores.write(name, value);
  for (const [address, value] of saved.cr) card.cr.written.set(address, value);
  Object.assign(card.tracer, saved.trace);
}

function changedMemories({ board, modules, spec }: Card): Record<string, string> {
  const fresh = memoriesOf(fittedModules(board, spec.cages));
  const changed = [...memoriesOf(modules)].filter(([name, now]) => !fresh.get(name)?.equals(now));
  return Object.fromEntries(changed.map(([name, bytes]) => [name, bytes.toString('hex')]));
}

export function saveCard(card: Card, folder: string): void {
  // Power that was cut is back by the next run.
  if (card.flash.cells.steps >= card.flash.cells.cutAtStep) card.reset();
  const { version, psid, update, slot, key } = card.board;
  const saved: SavedCard = {
    format: FORMAT,
    version: VERSION,
    chip: card.spec.chip.key,
    semaphores: card.semaphores.held(),
    trace: { mask: card.tracer.mask, level: card.tracer.level },
    cr: [...card.cr.written],
    running: card.spec.recovery ? null : { version: [...version], psid, update, slot, key },
    settings: card.settings,
    flashStatus: card.flash.banks.map(({ status }) => status),
    vpd: card.vpd.bytes.toString('hex'),
    modules: changedMemories(card),
  };
  naming(folder, () => mkdirSync(folder, { recursive: true }));
  const savesFlash = card.flashChanged || !existsSync(flashFile(folder));
  replaceFiles([
    ...(savesFlash ? [{ path: flashFile(folder), contents: card.flash.contents }] : []),
    { path: cardFile(folder), contents: `${JSON.stringify(saved)}\n` },
  ]);
}
